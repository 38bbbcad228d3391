package datastore

import (
	"strings"
	"testing"
)

func TestAWholeConfigurationIsSentInLines(t *testing.T) {
	got := copyConfig("", "<a><b>x/&gt;</b><c/><d></d></a><e/>")
	if want := "<a><b>x/&gt;</b>\n<c/>\n<d></d>\n</a>\n<e/>"; !strings.Contains(got, want) {
		t.Errorf("got %q", got)
	}
}
