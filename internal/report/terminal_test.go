package report

import (
	"strings"
	"testing"
)

func TestTableAlignsHarmlessText(t *testing.T) {
	var out strings.Builder
	rows := [][]Cell{{{"東京", Red}, {Text: "a\x1b[2J\n\u202e\xff"}}, Cells("x", "")}
	if err := NewTerminal(&out, "always").Table([]string{"WHERE", "WHAT"}, rows); err != nil {
		t.Fatal(err)
	}
	want := "\x1b[1mWHERE\x1b[0m  \x1b[1mWHAT\x1b[0m\n\x1b[31m東京\x1b[0m   " + `a\x1b[2J\n\u202e\xff` + "\nx\n"
	if out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
	if got := NewTerminal(&out, "auto").Paint(Red, "a"); got != "a" {
		t.Errorf("a pipe gets %q", got)
	}
}
