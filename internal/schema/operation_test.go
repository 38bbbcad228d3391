package schema

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"
)

var operationTexts = map[string]string{
	"a": moduleText("a", `feature off;
		grouping resettable { action reset { input { leaf peer { type leafref { path ../../id; } } } } }
		list peer { key id; leaf id { type uint16; } uses resettable; notification lost { leaf after { type int8; } } leaf last { type string; } }
		rpc ping {
			typedef size { type uint32; }
			input { leaf x { type size; } leaf same { type leafref { path ../x; } } choice how { leaf fast { type empty; } } }
			output { leaf x { type boolean; } leaf same { type leafref { path /ping/x; } } list hop { leaf to { type leafref { path /peer/id; } } } }
		}
		rpc bare;
		rpc hidden { if-feature off; }
		rpc dropped;`),
	"b": moduleText("b", `import a { prefix a; }
		augment /a:bare/a:output { leaf added { type int64; } }
		augment /a:peer { action probe; }
		augment /a:peer/a:lost { leaf why { type string; } }
		deviation /a:dropped { deviate not-supported; }`),
}

func loadFrom(t *testing.T, cache string, texts map[string]string) *Schema {
	t.Helper()
	library, err := NewLibrary(cache, nil)
	if err != nil {
		t.Fatal(err)
	}
	var refs []Ref
	for name := range texts {
		refs = append(refs, Ref{Name: name})
	}
	s, _, err := library.Load(t.Context(), refs, (&fakeDevice{texts: texts}).fetch, Manifest{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func describeOperations(s *Schema, parent *Node) string {
	operations, err := s.Operations(parent)
	if err != nil {
		return err.Error()
	}
	var words []string
	for _, operation := range operations {
		words = append(words, string(operation.Kind), operation.Node.String())
		for _, n := range descendants(operation.Node) {
			if n.Type != nil {
				words = append(words, fmt.Sprintf("%s/%s=%s", n.Parent.Name, n.Name, n.Type.Base))
			}
		}
	}
	return strings.Join(words, " ")
}

func TestOperations(t *testing.T) {
	s := loadFrom(t, t.TempDir(), operationTexts)
	peer := nodeAt(t, s, "/a:peer")
	var all sync.WaitGroup
	for parent, want := range map[*Node]string{
		s.Root: "rpc /a:ping input/x=uint32 input/same=uint32 input/fast=empty output/x=boolean output/same=boolean hop/to=uint16 " +
			"rpc /a:bare output/added=int64",
		peer: "action /a:peer/reset input/peer=uint16 notification /a:peer/lost lost/after=int8 lost/why=string action /a:peer/b:probe",
	} {
		all.Go(func() {
			if got := describeOperations(s, parent); got != want {
				t.Errorf("\n got %s\nwant %s", got, want)
			}
		})
	}
	all.Wait()
	wantProblems(t, s)
	wantNodes(t, s, "peer id last")
	reset, err := Overlay(s).Operation(peer, "urn:a", "reset")
	if err != nil || reset.Node.Parent != peer || reset.Node.Module != peer.Module || reset.Output.Name != "output" || reset.Input.Config {
		t.Errorf("got %+v, %v", reset, err)
	}
}

func TestOperationsAreReadOnFirstUse(t *testing.T) {
	cache := t.TempDir()
	s := Overlay(loadFrom(t, cache, operationTexts), moduleText("own", "notification update;"))
	if err := os.Rename(cache, cache+".away"); err != nil {
		t.Fatal(err)
	}
	if own, err := s.Operation(s.Root, "urn:own", "update"); own == nil {
		t.Errorf("an overlay's own notification: %v", err)
	}
	if _, err := s.Operation(s.Root, "urn:a", "ping"); err == nil || !strings.Contains(err.Error(), "YANG cache") {
		t.Errorf("without the cache: %v", err)
	}
	if err := os.Rename(cache+".away", cache); err != nil {
		t.Fatal(err)
	}
	if ping, err := s.Operation(s.Root, "urn:a", "ping"); ping == nil {
		t.Errorf("with the cache back: %v", err)
	}
}

func TestOperationsKeepNoSecondDataTree(t *testing.T) {
	var body strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&body, "container c%d { leaf l { type string; } }", i)
	}
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	texts := map[string]string{"m": moduleText("m", body.String()+
		"container c { choice h { container d { action a { input { leaf l { type leafref { path /c1/l; } } } } } } }")}
	before := live()
	s := loadFrom(t, t.TempDir(), texts)
	loaded := live()
	if action, err := s.Operation(nodeAt(t, s, "/m:c/d"), "urn:m", "a"); action == nil {
		t.Fatal(err)
	}
	if grown := live() - loaded; grown > (loaded-before)/10 {
		t.Errorf("the schema took %d bytes, and one action %d more", loaded-before, grown)
	}
	runtime.KeepAlive(s)
	runtime.KeepAlive(texts)
}
