package device

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

func TestTheQueueIsBoundedAndServedInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := &Budget{Max: 2, Wait: time.Minute}
		if _, err := b.admit(t.Context(), sessionKind{}); err != nil {
			t.Fatal(err)
		}
		leaving, leave := context.WithCancel(t.Context())
		outcomes := make([]chan error, maxWaiting)
		for i := range outcomes {
			ctx := t.Context()
			if outcomes[i] = make(chan error, 1); i == 0 {
				ctx = leaving
			}
			go func() {
				_, err := b.admit(ctx, sessionKind{})
				outcomes[i] <- err
			}()
			synctest.Wait()
		}
		if _, err := b.admit(t.Context(), sessionKind{}); err == nil || !strings.Contains(err.Error(), "already waiting") {
			t.Errorf("one too many got %v", err)
		}
		if leave(); !errors.Is(<-outcomes[0], context.Canceled) {
			t.Error("a client that left was served")
		}
		if b.vacate(&seat{}); <-outcomes[1] != nil {
			t.Error("the seat did not go to the next in line")
		}
		for _, outcome := range outcomes[2:] {
			if err := <-outcome; err == nil || !strings.Contains(err.Error(), "none came free within 1m") {
				t.Fatalf("got %v", err)
			}
		}
		if b.taken != 1 || len(b.waiting) != 0 {
			t.Errorf("%d seats are taken, and %d wait", b.taken, len(b.waiting))
		}
	})
}

func TestFailedLoginsAreSpacedOut(t *testing.T) {
	var b loginBackoff
	now, refused := time.Now(), errors.New("refused")
	for range 10 {
		b.note(refused, now)
	}
	for _, want := range []time.Duration{lastLoginPause, 2 * lastLoginPause} {
		if wait, err := b.book(now); wait != want || err != nil {
			t.Errorf("got %v, %v; want %v", wait, err, want)
		}
	}
	if _, err := b.book(now); !errors.Is(err, refused) {
		t.Errorf("the third in line got %v", err)
	}
	b.note(nil, now)
	if wait, err := b.book(now); wait != 0 || err != nil {
		t.Errorf("after a success: %v, %v", wait, err)
	}
}

func TestResidue(t *testing.T) {
	const (
		editCandidate = "<edit-config><target><candidate/></target></edit-config>"
		readCandidate = "<get-config><source><candidate/></source></get-config>"
		refused       = "!"
	)
	for _, c := range []struct {
		want         string
		ownCandidate bool
		requests     []string
	}{
		{"as new", false, []string{"<get/>", "<get-schema/>", "<get-vendor-state/>"}},
		{"used", false, []string{readCandidate}},
		{"holding", true, []string{readCandidate}},
		{"used", false, []string{refused + "<lock/>"}},
		{"holding", false, []string{"<lock/>", "<lock/>", "<unlock/>", refused + "<unlock/>"}},
		{"used", false, []string{"<edit-config><config><target>candidate</target></config><target><running/></target></edit-config>"}},
		{"used", false, []string{"<edit-data><datastore>ds:running</datastore></edit-data>"}},
		{"holding", false, []string{"<copy-config><target><vendor-store/></target><source><running/></source></copy-config>"}},
		{"holding", false, []string{refused + editCandidate, refused + "<commit/>"}},
		{"used", false, []string{editCandidate, "<commit><confirmed/></commit>", "<cancel-commit/>"}},
		{"holding", false, []string{"<commit><confirmed/></commit>", refused + "<commit/>"}},
		{"holding", false, []string{"<partial-lock/>", "<commit/>", "<discard-changes/>"}},
	} {
		r := residue{ownCandidate: c.ownCandidate}
		for _, request := range c.requests {
			request, failed := strings.CutPrefix(request, refused)
			name := request[1:strings.IndexAny(request, "/>")]
			r.note(name, netconf.BuildRequest("1", nil, request), &xmlscan.Tag{}, !failed, name == "get-vendor-state")
		}
		if got := map[[2]bool]string{{false, true}: "as new", {false, false}: "used", {true, false}: "holding"}[[2]bool{r.holdsState(), r.isAsNew()}]; got != c.want {
			t.Errorf("%q leave a session %q, want %q", c.requests, got, c.want)
		}
	}

	var r residue
	if r.note("get", nil, &xmlscan.Tag{Attrs: []xmlscan.Attr{{Name: xmlscan.Name{Local: "set-id"}}}}, true, false); !r.holdsState() {
		t.Error("the rest of a reply would be lost")
	}
}
