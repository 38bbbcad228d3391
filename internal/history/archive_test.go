package history

import (
	"regexp"
	"testing"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

func TestAnUpgradeThatRenamesNamespacesIsNoDifference(t *testing.T) {
	model := schema.Empty()
	release := func(number string) Snapshot {
		root, err := tree.Parse(model.Root, `<configuration xmlns="http://example.net/os/`+number+`/conf"><name>r1</name></configuration>`)
		if err != nil {
			t.Fatal(err)
		}
		return Snapshot{root, model}
	}
	before, after := release("21.4"), release("23.2")
	for want, archive := range []Archive{{Release: regexp.MustCompile(`\d+\.\d+`)}, {}} {
		carried, err := archive.carry(before.Root, after)
		if got := len(tree.Diff(carried, after.Root)); err != nil || got != want {
			t.Errorf("with the pattern %v: %d differences, %v; want %d", archive.Release, got, err, want)
		}
	}
}
