package faults_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"ncgw/test/lab"
)

// A disk can be left with some room for a lane's store, and be freed again.
type disk func(l *lane, room int64) (free func())

// fileSizeLimit needs no privileges.
func fileSizeLimit(l *lane, room int64) (free func()) {
	limit := func(size uint64) {
		must(l.site.t, unix.Prlimit(l.site.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil))
	}
	limit(uint64(l.size() + room))
	return func() { limit(unix.RLIM_INFINITY) }
}

// smallDisk moves the stores of a stopped gateway to a tmpfs, or returns nil if that is not allowed.
func smallDisk(s *site) disk {
	stores, moved := filepath.Dir(s.lanes[0].store()), filepath.Join(s.Dir, "moved")
	must(s.t, os.CopyFS(moved, os.DirFS(stores)))
	if err := syscall.Mount("ncgw-test", stores, "tmpfs", 0, "size=48m,mode=700"); err != nil {
		s.t.Logf("no tmpfs: %v", err)
		return nil
	}
	s.t.Cleanup(func() { must(s.t, syscall.Unmount(stores, syscall.MNT_DETACH)) })
	must(s.t, os.CopyFS(stores, os.DirFS(moved)))
	return func(_ *lane, room int64) func() {
		filler, err := os.Create(filepath.Join(stores, "filler"))
		must(s.t, err)
		var system syscall.Statfs_t
		must(s.t, syscall.Statfs(stores, &system))
		must(s.t, errors.Join(syscall.Fallocate(int(filler.Fd()), 0, 0, int64(system.Bavail)*int64(system.Bsize)-room), filler.Close())) //nolint:unconvert // its type differs by platform
		return func() { must(s.t, os.Remove(filler.Name())) }
	}
}

func description(size int) string {
	return "<description>" + strings.Repeat("x", size) + "</description>"
}

func TestTheDiskIsFull(t *testing.T) {
	t.Parallel()
	fillUp(t, true)
}

func TestTheFileSizeIsLimited(t *testing.T) {
	if !*long {
		t.Skip("TestTheDiskIsFull falls back to this")
	}
	t.Parallel()
	fillUp(t, false)
}

func fillUp(t *testing.T, mounts bool) {
	s, r := newSite(t), random(t)
	for _, k := range kindsFor(r, forwarded) {
		s.addRouter(k)
	}
	s.start().Stop()
	var fill disk
	if mounts {
		fill = smallDisk(s)
	}
	isReal := fill != nil
	if !isReal {
		fill = fileSizeLimit
	}
	s.Start()
	s.check()
	expectRefusal := func(l *lane, w *write) {
		t.Helper()
		lab.Equal(t, "the answer to "+w.String(), w.outcome, refused)
		lab.Contains(t, w.answer, "could not be recorded")
		// A client's own edit of the device's candidate changes nothing yet.
		if seen := l.peer.testify(); seen.commits[w.effect] > 0 || seen.sent[w.effect] > 0 && (l.writableRunning || w.way == private || w.way == restconf) {
			t.Errorf("%v has reached the device", w)
		}
		l.check()
	}
	for _, l := range s.lanes {
		// The intent would fit, and the record would not.
		free := fill(l, 64<<10)
		for _, how := range []way{forwarded, pick(r, []way{private, restconf})} {
			expectRefusal(l, l.prepare(how, description(900<<10))())
		}
		// Smaller writes use up what is left, and none falls between.
		w := &write{outcome: acknowledged}
		for w.outcome == acknowledged {
			w = l.prepare(pick(r, ways[:4]), description(70<<10))()
		}
		expectRefusal(l, w)
		free()
		l.mustWrite(restconf)
	}
	if isReal {
		// The disk fills up between the intent and the record, and stays so over a restart.
		l := s.lanes[0]
		h := l.haltAt(private, atDecisive)
		fill(l, 0)
		lab.Equal(t, "the answer", h.resume(step{executed: true}.fault()).outcome, acknowledged)
		s.Kill()
		s.Start()
	}
	s.check()
}
