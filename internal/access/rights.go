// Package access applies a role's rules (RFC 8341) and the masking of secrets to
// trees, changes, filters and XML. It does no I/O of its own.
//
// A node is hidden if the role may not read it, and masked if it is a secret
// that the role may read but not see the value of. A list entry whose key is
// such a secret is hidden, since no placeholder could identify it.
package access

import (
	"fmt"
	"slices"
	"strings"

	"ncgw/internal/access/rulepath"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
)

// Placeholder stands for the value of a secret.
const Placeholder = "***ncgw-masked***"

// Rights are one role's on one schema. They are immutable.
type Rights struct {
	role  policy.RoleDefinition
	model *schema.Schema
	marks map[*schema.Node]mark
	root  place

	hides, restricts bool
}

// A mark says what a schema denies by default, at a node or below it.
type mark uint8

const (
	denyAll mark = 1 << iota
	denyWrite
)

type rule struct {
	policy.Rule
	order int
	steps []step
}

type step struct {
	rulepath.Step
	// scope binds the module names in the values of the keys.
	scope *xmlscan.Scope
}

// Compile takes the paths of secrets beside those that the model marks. Rules may
// also name data of the gateway's own models. Each warning is about a path that
// does not do what it says.
func Compile(role policy.RoleDefinition, secrets []string, model *schema.Schema, own ...*schema.Schema) (_ *Rights, warnings []string) {
	r := &Rights{role: role, model: model, marks: make(map[*schema.Node]mark)}
	r.root = place{rights: r, of: model.Root, below: r.markBelow(model.Root)}
	var rules []*rule
	for order, written := range role.Rules {
		resolved, warning := resolveRule(written, order, append([]*schema.Schema{model}, own...))
		if rules = append(rules, resolved...); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	for _, one := range rules {
		r.root.meet(one)
	}
	for _, text := range secrets {
		steps, err := rulepath.ParsePattern(text)
		if err != nil {
			warnings = append(warnings, fmt.Sprintf("the secret path %s is malformed, so everything is masked: %v", text, err))
			steps = []rulepath.Step{{Name: rulepath.AnyName}}
		}
		if !role.ShowSecrets {
			r.root.pending = append(r.root.pending, bind(steps, model))
		}
	}
	r.hides = !r.root.permitsAll(policy.ReadData)
	changes := slices.ContainsFunc(role.Actions, func(action policy.Action) bool { return action != policy.Read && action != policy.Lock })
	r.restricts = r.hides || changes && !r.root.permitsAll(policy.AllData)
	return r, warnings
}

// Masking returns the rights of someone who reads everything but the values of secrets.
func Masking(secrets []string, model *schema.Schema) *Rights {
	r, _ := Compile(policy.RoleDefinition{Rules: []policy.Rule{{Path: "/", Access: policy.AllData, Permit: true}}}, secrets, model)
	return r
}

// Hides reports whether the rules keep anything from being read.
func (r *Rights) Hides() bool { return r.hides }

// Restricts reports whether the rules keep anything from being read or written.
func (r *Rights) Restricts() bool { return r.restricts }

// Conceals reports whether anything may be hidden or masked.
func (r *Rights) Conceals() bool { return !r.root.isOpen() }

func (r *Rights) markBelow(of *schema.Node) (found mark) {
	if of.Secret {
		return denyAll
	}
	if of.WriteProtected {
		found = denyWrite
	}
	for _, child := range of.Children {
		found |= r.markBelow(child)
	}
	if found != 0 {
		r.marks[of] = found
	}
	return found
}

func bind(written []rulepath.Step, model *schema.Schema) []step {
	steps := make([]step, len(written))
	for i, one := range written {
		steps[i].Step = one
		for _, key := range one.Keys {
			for _, module := range model.Modules() {
				if strings.Contains(key.Value, module.Name+":") {
					steps[i].scope = steps[i].scope.With(xmlscan.Binding{Prefix: module.Name, URI: module.Namespace})
				}
			}
		}
	}
	return steps
}

// resolveRule returns the rules that stand for one. If its path leaves the
// schema, a denial covers all below the last step that is known.
func resolveRule(written policy.Rule, order int, models []*schema.Schema) (rules []*rule, warning string) {
	parsed, err := rulepath.Parse(written.Path)
	var steps []step
	var last *schema.Node
	complete := false
	for _, model := range models {
		if found, of, whole := resolve(bind(parsed, model), model.Root); !complete && (last == nil || len(found) > len(steps) || whole) {
			steps, last, complete = found, of, whole && err == nil
		}
	}
	switch {
	case complete:
	case written.Permit:
		return nil, fmt.Sprintf("the rule for %s names nothing in the device's schema, so it permits nothing", written.Path)
	default:
		warning = fmt.Sprintf("the rule for %s names nothing in the device's schema, so it denies all of %s", written.Path, last)
	}
	rules = []*rule{{written, order, steps}}
	if last.IsKey() && !written.Permit && written.Access&policy.ReadData != 0 {
		// An entry cannot be shown without its key.
		written.Access = policy.ReadData
		rules = append(rules, &rule{written, order, steps[:len(steps)-1]})
	}
	return rules, warning
}

// resolve returns as many steps as a schema has, each with its module.
func resolve(steps []step, of *schema.Node) (_ []step, last *schema.Node, complete bool) {
	for i := range steps {
		s := &steps[i]
		if s.Module == "" {
			s.Module = of.Module.Name
		}
		at := slices.IndexFunc(of.Children, func(child *schema.Node) bool { return child.Name == s.Name && child.Module.Name == s.Module })
		if at < 0 {
			return steps[:i], of, false
		}
		of = of.Children[at]
		for _, key := range s.Keys {
			if leaf := s.leaf(of, key); !leaf.Exists() || !isValid(leaf) {
				s.Keys = nil
				return steps[:i+1], of, false
			}
		}
	}
	return steps, of, true
}

func isValid(leaf tree.Node) bool {
	_, err := leaf.Schema().Type.Canonical(leaf.Value(), leaf.Resolve)
	return err == nil
}

// leaf returns the value of a predicate, which is absent if the list has no such key.
func (s *step) leaf(list *schema.Node, key rulepath.Key) tree.Node {
	for _, of := range list.Keys {
		if of.Name == key.Name {
			return tree.NewLeaf(of, key.Value, s.scope)
		}
	}
	return tree.Node{}
}

// admits reports whether no key that is known contradicts the step.
func (s *step) admits(list *schema.Node, known []tree.Node) bool {
	for _, key := range s.Keys {
		wanted := s.leaf(list, key)
		at := slices.IndexFunc(known, func(leaf tree.Node) bool { return leaf.Schema() == wanted.Schema() })
		if at >= 0 && known[at].Key() != wanted.Key() {
			return false
		}
	}
	return true
}

// UnknownSecrets returns the paths, of those without wildcards, that name nothing in a schema.
func UnknownSecrets(secrets []string, model *schema.Schema) []string {
	return slices.DeleteFunc(slices.Clone(secrets), func(text string) bool {
		steps, err := rulepath.Parse(text)
		if err != nil {
			return true
		}
		_, _, complete := resolve(bind(steps, model), model.Root)
		return complete
	})
}

// Fits reports whether a root is of the schema that the rights were compiled for.
func (r *Rights) Fits(root tree.Node) bool { return root.Schema() == r.model.Root }
