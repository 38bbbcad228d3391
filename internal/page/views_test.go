package page

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"ncgw/internal/tree"
	"ncgw/test/lab"
)

func TestViewsFollowTheListTheRootAndTheRights(t *testing.T) {
	f := newZoo(t)
	wantViews := func(want int, why string) {
		t.Helper()
		if got := f.pager.views.cached.Len(); got != want {
			t.Errorf("%s: %d views, want %d", why, got, want)
		}
	}
	f.get(animals, "limit=1")
	wantViews(0, "a plain page")
	f.get(animals, "sort-by=legs")
	f.get(animals, "sort-by=legs", "direction=backwards", "offset=1")
	f.wantNames("ant krill", animals, "where=legs > ../least")
	f.wantNames("ant krill", animals+"[legs > ../least]", "limit=9")
	wantViews(3, "two pages of one view, and two more")

	top := zooModel.Root.Children[0]
	least := top.Child("urn:zoo", "least")
	f.Root = f.Root.With(tree.Path{{Schema: top}, {Schema: least}}, tree.NewLeaf(least, "7", nil))
	f.get(animals, "sort-by=legs")
	wantViews(3, "a change outside the list")
	f.wantNames("krill", animals, "where=legs > ../least")
	f.wantNames("krill", animals+"[legs > ../least]", "limit=9")
	f.Rights = "viewer"
	f.get(animals, "sort-by=legs")
	wantViews(6, "other rights")
}

func TestViewsKeepNoTreeAlive(t *testing.T) {
	f := newZoo(t)
	// The attributes are the one part of a tree whose address can be had.
	var freed atomic.Bool
	f.Root = f.must(tree.Parse(zooModel.Root, zoo(`<animal mark="1"><name>a</name><legs>1</legs></animal>`)))
	for animal := range f.Root.Member(zooModel.Root.Children[0]).Member(zooModel.Root.Children[0].Child("urn:zoo", "animal")).Items() {
		runtime.AddCleanup(&animal.Attrs()[0], func(freed *atomic.Bool) { freed.Store(true) }, &freed)
	}
	f.wantNames("a", animals, "where=not(../least)")
	f.Root = tree.Node{}
	lab.Eventually(t, "the tree is freed", func() bool { runtime.GC(); return freed.Load() })
	if f.pager.views.Bytes() == 0 {
		t.Error("no view was kept")
	}
}

func TestViewsStayWithinTheirBytes(t *testing.T) {
	views, builds := NewViews(2*(viewOverhead+4096)), 0
	get := func(id byte, entries int) {
		_, _ = views.get(t.Context(), viewKey{request: [32]byte{id}}, func() ([]int32, error) { builds++; return make([]int32, entries), nil })
		if views.Bytes() > views.limit {
			t.Errorf("%d bytes", views.Bytes())
		}
	}
	for _, id := range []byte{1, 2, 1, 3, 1} {
		get(id, 1024)
	}
	get(4, 5000)
	if get(1, 1024); builds != 4 {
		t.Errorf("%d builds: the view in use was evicted", builds)
	}
	if get(2, 1024); builds != 5 {
		t.Error("the oldest view was not evicted")
	}
}

func TestBuildersShareSuccessButNotFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		views, outcomes := NewViews(0), make(chan error)
		var builds, served atomic.Int32
		build := func() ([]int32, error) { builds.Add(1); return []int32{1}, <-outcomes }
		var group sync.WaitGroup
		for range 8 {
			group.Go(func() {
				if _, err := views.get(t.Context(), viewKey{}, build); err == nil {
					served.Add(1)
				}
			})
		}
		synctest.Wait()
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := views.get(cancelled, viewKey{}, build); tags(err) != "operation-failed" {
			t.Errorf("a cancelled waiter got %v", err)
		}
		outcomes <- errors.New("the first builder's client has gone")
		synctest.Wait()
		outcomes <- nil
		if group.Wait(); builds.Load() != 2 || served.Load() != 7 {
			t.Errorf("%d builds served %d", builds.Load(), served.Load())
		}
	})
}
