package access

import (
	"regexp"
	"slices"
	"strings"

	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
)

// ReadsAll reports whether a role's rules hide nothing, whatever the schema.
func ReadsAll(role policy.RoleDefinition) bool {
	for _, rule := range role.Rules {
		if rule.Access&policy.ReadData != 0 && (!rule.Permit || rule.Path == "/") {
			return rule.Permit
		}
	}
	return role.ReadByDefault && role.ShowSecrets
}

// Logged returns what the role sees of a change from the log, and whether it sees any
// of it. A change without a Target is one that was cut off.
func (r *Rights) Logged(change tree.Description) (seen tree.Description, visible bool) {
	path, placed := r.placeOf(change)
	if !placed {
		return r.Unplaced(change)
	}
	p, cut := r.at(path), change.Target == ""
	switch {
	case r.hides && p.isClosed():
		return seen, false
	case p.keyless:
		return withoutValues(change, r.maskPath(path).String()), true
	case change.Op == tree.Move:
		change.Old, change.New = r.neighbour(path, change.Old), r.neighbour(path, change.New)
		return change, p.isReadable()
	case p.isOpen():
		return change, true
	}
	target := tree.Change{Path: path}.Describe().Target
	var whole, views [2]tree.Node
	for i, text := range []string{change.Old, change.New} {
		if i == 0 && change.Op == tree.Create || i == 1 && change.Op == tree.Delete {
			continue
		}
		parsed, err := tree.Description{Op: tree.Create, Target: target, New: text}.Change(r.model.Root)
		if err != nil && !cut {
			return r.Unplaced(change)
		}
		whole[i], views[i] = parsed.New, r.ViewAt(path, parsed.New)
	}
	seen = tree.Description{Op: change.Op, Path: path.String(), Old: textOf(views[0]), New: textOf(views[1])}
	if !r.hides || views == whole && !cut {
		// In data without a schema, the path goes on with the names that lead to the change.
		seen.Path = change.Path
	}
	isValue := slices.ContainsFunc(views[:], func(view tree.Node) bool { return view.Kind() == tree.Leaf || view.Kind() == tree.LeafList })
	return seen, !r.hides || cut || isValue || seen.Old != seen.New
}

// Unplaced is Logged for a change that the schema cannot explain, so that any key or value may be concealed.
func (r *Rights) Unplaced(change tree.Description) (seen tree.Description, visible bool) {
	return withoutValues(change, quoted.ReplaceAllString(change.Path, "'"+Placeholder+"'")), !r.hides
}

var quoted = regexp.MustCompile(`'[^']*'|"[^"]*"`)

func withoutValues(change tree.Description, path string) tree.Description {
	return tree.Description{Op: change.Op, Path: path, Old: Placeholder, New: Placeholder}
}

// placeOf fails for a path with a key that was secret when the change was made.
func (r *Rights) placeOf(change tree.Description) (_ tree.Path, placed bool) {
	if strings.Contains(change.Path, Placeholder) {
		return nil, false
	}
	if change.Target == "" {
		path := tree.Enclosing(r.model, change.Path, nil)
		return path, len(path) > 0 && path.String() == change.Path
	}
	parsed, err := tree.Description{Op: tree.Delete, Target: change.Target}.Change(r.model.Root)
	// Under another schema, a list may have other keys.
	rest, same := strings.CutPrefix(change.Path, parsed.Path.String())
	return parsed.Path, err == nil && same && (rest == "" || parsed.Path.Last().Schema == nil)
}

// neighbour masks the path of the entry that a moved one follows, unless the role can read that entry.
func (r *Rights) neighbour(moved tree.Path, ahead string) string {
	if ahead == "" {
		return ""
	}
	path := tree.Enclosing(r.model, ahead, nil)
	if list := moved.Last().Schema; list.IsOpen() {
		keys := tree.ParseKeys(list, strings.TrimPrefix(ahead, moved.Member().String()), nil)
		path = moved.Parent().To(tree.Step{Schema: list, Entry: keys})
	}
	if path.String() != ahead || !r.at(path).isReadable() {
		return Placeholder
	}
	return ahead
}

func textOf(node tree.Node) string {
	if node.Kind() == tree.Leaf || !node.Exists() {
		return node.Value()
	}
	return node.XML()
}

// CloseOff makes XML that breaks off well-formed, by ending it after its last whole
// element. Text that is no such XML is returned as it is.
func CloseOff(text string) string {
	const holder = "<f>"
	if !strings.HasPrefix(text, "<") {
		return text
	}
	reader := xmlscan.NewBytesReader([]byte(holder+text), xmlscan.Options{Lenient: true})
	var open, openAtEnd []string
	end := 0
	for {
		switch token, err := reader.Next(); {
		case err != nil || token == xmlscan.EOF || token == xmlscan.End && len(open) == 1:
			var closed strings.Builder
			closed.WriteString(text[:end])
			for _, name := range slices.Backward(openAtEnd) {
				closed.WriteString("</" + name + ">")
			}
			return closed.String()
		case token == xmlscan.Start:
			open = append(open, reader.Tag.QualifiedName())
		case token == xmlscan.End:
			open = open[:len(open)-1]
			end, openAtEnd = int(reader.Offset())-len(holder), append(openAtEnd[:0], open[1:]...)
		}
	}
}
