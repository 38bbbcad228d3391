package edit_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"ncgw/internal/edit"
	"ncgw/internal/tree"
)

// privateCommit edits, merges with a foreign change and writes the script, on a list of some length.
func privateCommit(t testing.TB, entries int) func() {
	base := manyRules(t, entries)
	running := edited(t, base, acl("<rule><id>r7</id><port>2</port></rule>"+rule("r8", del)+rules("theirs")))
	config := parseConfig(t, bindings, acl("<rule><id>r9</id><port>3</port></rule>"+rule("ours", ` y:insert="after" y:key="[id='r5']"`)))
	return func() {
		merged, conflicts := edit.Rebase(base, edit.Apply(base, config, edit.Options{}).Root, running, edit.RevertOnConflict)
		script, err := edit.Script(running, merged, edit.ScriptOptions{Schema: model})
		if conflicts != nil || err != nil || strings.Count(script, "<id>") != 2 {
			t.Fatal(conflicts, err, script)
		}
	}
}

// bulkEdit inserts entries and values, each at the same place in the middle.
func bulkEdit(t testing.TB, entries int) func() {
	root := parse(t, sys(dns("a b"))+acl(rules("a b")))
	var values, list strings.Builder
	for i := range entries {
		fmt.Fprintf(&values, `<dns y:insert="before" y:value="b">%d</dns>`, i)
		list.WriteString(rule(strconv.Itoa(i), ` y:insert="after" y:key="[id='a']"`))
	}
	config := parseConfig(t, bindings, sys(values.String())+acl(list.String()))
	return func() {
		if result := edit.Apply(root, config, edit.Options{}); result.Errors != nil || tree.Equal(root, result.Root) {
			t.Fatal(result.Errors)
		}
	}
}

// Allocations stand in for time, since they do not depend on the machine's load.
func TestCostFollowsTheEdit(t *testing.T) {
	if small, large := testing.AllocsPerRun(3, privateCommit(t, 1000)), testing.AllocsPerRun(3, privateCommit(t, 30_000)); large > 1.5*small {
		t.Errorf("a small change allocates %v times in a short list and %v times in a long one", small, large)
	}
	if small, large := testing.AllocsPerRun(1, bulkEdit(t, 400)), testing.AllocsPerRun(1, bulkEdit(t, 4000)); large > 15*small {
		t.Errorf("an edit allocates %v times, and one of ten times the size %v times", small, large)
	}
}

func benchmarkSizes(b *testing.B, prepare func(testing.TB, int) func()) {
	for _, entries := range []int{1000, 100_000} {
		b.Run(strconv.Itoa(entries), func(b *testing.B) {
			for work := prepare(b, entries); b.Loop(); {
				work()
			}
		})
	}
}

func BenchmarkPrivateCommit(b *testing.B) { benchmarkSizes(b, privateCommit) }

func BenchmarkBulkEdit(b *testing.B) { benchmarkSizes(b, bulkEdit) }
