package access

import (
	"fmt"
	"strings"
	"testing"

	"ncgw/internal/edit"
	"ncgw/internal/page"
	"ncgw/internal/query"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
)

func compiled(role policy.RoleDefinition) *Rights {
	r, _ := Compile(role, secretPaths, model)
	return r
}

func valueAt(root tree.Node, leaf string) string {
	return root.At(tree.Enclosing(model, leaf, nil)).Value()
}

func TestViewFollowsTheRFC(t *testing.T) {
	forSeeds(t, 300, func(t *testing.T, g generator) {
		role, f := g.role(), g.facts()
		seen := compiled(role).seen(f.tree())
		for leaf, want := range f {
			if !isVisible(role, leaf) {
				want = ""
			} else if isMasked(role, leaf) {
				want = Placeholder
			}
			if got := valueAt(seen, leaf); got != want {
				t.Errorf("%+v: %s is %q, want %q", role, leaf, got, want)
			}
		}
	})
}

func TestUpdatedViewEqualsAFreshOne(t *testing.T) {
	forSeeds(t, 100, func(t *testing.T, g generator) {
		r, root := compiled(g.role()), g.facts().tree()
		var view View
		for seq := range uint64(30) {
			root = tree.Reconcile(root, edit.Apply(root, element(t, g.edit()), edit.Options{}).Root, tree.Stamp{Seq: seq + 1})
			if view = r.View(root, view); view.Root.XML() != r.seen(root).XML() || view.Root.Stamp() != root.Stamp() {
				t.Errorf("%+v:\n got %s\nwant %s", r.role, view.Root.XML(), r.seen(root).XML())
			}
		}
	})
}

// A request is a subtree filter or an XPath filter.
type request struct {
	text   string
	holder *xmlscan.Element
}

func (g generator) request(t *testing.T) request {
	if g.IntN(2) == 0 {
		return request{g.expression(), element(t, "")}
	}
	text := g.subtreeFilter()
	return request{text, element(t, text)}
}

func (q request) isXPath() bool { return len(q.holder.Children) == 0 }

func (q request) filter(t *testing.T) *query.Filter {
	if !q.isXPath() {
		return query.Compile(&xmlscan.Element{}, q.holder, nil)
	}
	filter, err := query.CompileXPath(&xmlscan.Element{}, q.holder, q.text, model, nil)
	if err != nil {
		t.Fatal(q.text, err)
	}
	return filter
}

func (q request) on(t *testing.T, root tree.Node) tree.Node {
	selection, err := q.filter(t).Select(t.Context(), root)
	if err != nil {
		t.Fatal(q.text, err)
	}
	return parse(t, written(t, selection))
}

func written(t *testing.T, selection *query.Selection) string {
	var out strings.Builder
	if err := selection.WriteContent(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// viaDevice answers as for a datastore of which the gateway has no copy.
func (q request) viaDevice(t *testing.T, r *Rights, root tree.Node) tree.Node {
	nodes := q.holder.Children
	if q.isXPath() {
		nodes = element(t, q.filter(t).DeviceFilter(model)).Children
	}
	needed := r.Needed(nodes)
	if needed.IsEmpty() {
		root = tree.New(model.Root)
	} else if !needed.IsEverything() {
		root = request{holder: element(t, needed.Filter())}.on(t, root)
	}
	return q.on(t, r.seen(root))
}

func paged(t *testing.T, root tree.Node, params page.Params) string {
	pager, _ := page.NewPager(make([]byte, 16), page.NewViews(1<<20))
	prepared, err := pager.Prepare(params, request{"/b:box/b:user", element(t, "")}.filter(t), model, "")
	if err != nil {
		return err.Error()
	}
	result, err := prepared.FromTree(t.Context(), page.Data{Root: root})
	if err != nil {
		return err.Error()
	}
	// Cursors are encrypted anew each time.
	return fmt.Sprint(result.Remaining, result.Next != "", strings.NewReplacer(result.Next+`"`, `"`, result.Previous+`"`, `"`).Replace(written(t, result.Selection)))
}

func TestNonInterference(t *testing.T) {
	differing := 0
	forSeeds(t, 150, func(t *testing.T, g generator) {
		role, f := g.role(), g.facts()
		r, a, b := compiled(role), f.tree(), g.twin(f, role).tree()
		for range 8 {
			q := g.request(t)
			want := q.on(t, r.seen(a))
			for _, got := range []tree.Node{q.on(t, r.seen(b)), q.viaDevice(t, r, a), q.viaDevice(t, r, b)} {
				if !tree.Equal(got, want) {
					t.Errorf("%+v, %s:\n got %s\nwant %s", role, q.text, got.XML(), want.XML())
				}
			}
			if !tree.Equal(q.on(t, a), q.on(t, b)) {
				differing++
			}
			params := page.Params{Limit: 1, Offset: new(g.IntN(2)), SortBy: page.Prefixed{Text: g.pick("password", "shell", "limits/files")},
				Where: page.Prefixed{Text: g.pick("", g.condition()), Scope: q.holder.Scope}}
			if got, want := paged(t, r.seen(b), params), paged(t, r.seen(a), params); got != want {
				t.Errorf("%+v, %+v:\n got %s\nwant %s", role, params, got, want)
			}
		}
	})
	if differing < 100 {
		t.Errorf("without rights, only %d answers differed", differing)
	}
}

func TestForwardedAnswersTellNoSecret(t *testing.T) {
	role, forwarded := roleOf(everything), 0
	r := compiled(role)
	forSeeds(t, 100, func(t *testing.T, g generator) {
		f := g.facts()
		f["/box:box/name"], f["/box:box/community[word='z']/mode"] = "a", "a"
		twin := g.twin(f, role)
		for range 10 {
			q := g.request(t)
			if q.isXPath() && r.XPathTestsSecrets(q.text, q.holder.Scope) || r.TestsSecrets(q.holder.Children) {
				continue
			}
			forwarded++
			answer := func(f facts) string {
				data := q.on(t, f.tree())
				got := relayed(t, r, "<r><data>"+data.XML()+"</data></r>", noValues)
				if got = got[len("<r><data>") : len(got)-len("</data></r>")]; !tree.Equal(parse(t, got), r.seen(data)) {
					t.Errorf("the stream has %s, and the tree %s", got, r.seen(data).XML())
				}
				return got
			}
			if a, b := answer(f), answer(twin); a != b {
				t.Errorf("%s:\n%s\n%s", q.text, a, b)
			}
		}
	})
	if forwarded < 200 {
		t.Errorf("only %d filters were forwarded", forwarded)
	}
}

func TestEditsChangeAndTellNothingForbidden(t *testing.T) {
	allowed := 0
	forSeeds(t, 300, func(t *testing.T, g generator) {
		role, f := g.role(), g.facts()
		r, root, twin := compiled(role), f.tree(), g.twin(f, role).tree()
		for range 8 {
			content := g.edit()
			err, twinErr := tryEdit(t, r, root, content), tryEdit(t, r, twin, content)
			if got, other := fmt.Sprint(err), fmt.Sprint(twinErr); got != other && !strings.Contains(got+other, "data that it cannot see") {
				t.Errorf("%+v, %s:\n%s\n%s", role, content, got, other)
			}
			if err != nil {
				continue
			}
			allowed++
			after := edit.Apply(root, element(t, content), edit.Options{}).Root
			for range 60 {
				leaf := g.leafPath()
				path := tree.Enclosing(model, leaf, nil)
				if was, is := root.At(path), after.At(path); was != is && (!isVisible(role, leaf) || !permitted(role, accessFor(was, is), leaf)) {
					t.Errorf("%+v: %s changed %s", role, content, leaf)
				}
			}
		}
	})
	if allowed < 200 {
		t.Errorf("only %d edits were allowed", allowed)
	}
}
