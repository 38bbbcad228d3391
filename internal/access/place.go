package access

import (
	"math/bits"
	"slices"

	"ncgw/internal/access/rulepath"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
)

var accesses = [...]policy.Access{policy.ReadData, policy.CreateData, policy.UpdateData, policy.DeleteData}

// A place is a node as rules and secrets see it. It depends on the path alone.
type place struct {
	rights *Rights
	of     *schema.Node // nil for data without a schema
	depth  int

	first [len(accesses)]*rule // the first that matches, by access
	live  []*rule              // those that lead further down
	// pending is what remains of the secret paths that may lead further down.
	pending     [][]step
	here, below mark

	secret bool
	// keysNamed says that the path which made this entry a secret gave keys of it.
	keysNamed bool
	// keyless is true in an entry whose key is a secret.
	keyless bool
}

// A chooser says whether a step with predicates matches a list entry. It is told
// whether a match would add to the role's rights.
type chooser func(s *step, grants bool) bool

// anyEntry gives what holds for each entry at the least.
func anyEntry(_ *step, grants bool) bool { return !grants }

func withKeys(list *schema.Node, keys []tree.Node) chooser {
	return func(s *step, _ bool) bool { return s.admits(list, keys) }
}

// meet takes note of a rule whose path leads here.
func (p *place) meet(r *rule) {
	if len(r.steps) > p.depth {
		p.live = append(p.live, r)
		return
	}
	for i, access := range accesses {
		if r.Access&access != 0 && (p.first[i] == nil || r.order < p.first[i].order) {
			p.first[i] = r
		}
	}
}

// enter returns the place of a child, whose schema may be nil.
func (p place) enter(of *schema.Node, name string, choose chooser) place {
	c := p.descend(of, name, choose)
	if of != nil && !c.keyless && !c.isClean() {
		plain := c
		plain.secret = c.secret && !c.keysNamed
		c.keyless = slices.ContainsFunc(of.Keys, func(key *schema.Node) bool { return plain.descend(key, key.Name, anyEntry).secret })
	}
	return c
}

func (p place) descend(of *schema.Node, name string, choose chooser) place {
	c := place{rights: p.rights, of: of, depth: p.depth + 1, first: p.first, here: p.here, secret: p.secret, keyless: p.keyless}
	if of.IsOpen() {
		// No rule can name what has no YANG, so any denial that leads on may be meant for it.
		for _, r := range p.live {
			if !r.Permit {
				c.meet(&rule{Rule: r.Rule, order: r.order})
			}
		}
	} else if of != nil {
		if c.below = p.rights.marks[of]; of.Secret {
			c.here, c.secret = c.here|denyAll, !p.rights.role.ShowSecrets
		} else if of.WriteProtected {
			c.here |= denyWrite
		}
		for _, r := range p.live {
			if s := &r.steps[p.depth]; s.Name == name && s.Module == of.Module.Name && (s.Keys == nil || choose(s, r.Permit)) {
				c.meet(r)
			}
		}
	}
	if !c.secret {
		c.follow(p.pending, name, choose)
	}
	return c
}

// follow advances the secret paths by one step.
func (p *place) follow(pending [][]step, name string, choose chooser) {
	holdsNodes := p.of == nil || p.of.Kind != schema.Leaf && p.of.Kind != schema.LeafList
	for _, steps := range pending {
		s := &steps[0]
		if s.AnyDepth && holdsNodes {
			p.pending = append(p.pending, steps)
		}
		switch {
		case !p.isNamedBy(s, name), s.Keys != nil && p.of != nil && !choose(s, false):
		case len(steps) == 1:
			p.secret, p.keysNamed = true, s.Keys != nil && (!p.secret || p.keysNamed)
		case holdsNodes:
			p.pending = append(p.pending, steps[1:])
		}
	}
}

// isNamedBy goes by the local name unless both modules are known.
func (p *place) isNamedBy(s *step, name string) bool {
	return (s.Name == name || s.Name == rulepath.AnyName) &&
		(p.of == nil || p.of.IsOpen() || s.Module == p.of.Module.Name || p.rights.model.ModuleByName(s.Module) == nil)
}

// to returns the place that a step leads to. That of a whole list holds for each of its entries.
func (p place) to(s tree.Step) place {
	switch {
	case s.Schema == nil:
		return p
	case s.Entry.Exists():
		return p.enter(s.Schema, s.Schema.Name, func(keyed *step, _ bool) bool { return keyed.admits(s.Schema, s.Entry.Keys()) })
	default:
		return p.enter(s.Schema, s.Schema.Name, anyEntry)
	}
}

func (r *Rights) at(path tree.Path) place {
	p := r.root
	for _, s := range path {
		p = p.to(s)
	}
	return p
}

// element returns the place of a child element, whatever its keys. Without YANG,
// a name does not tell which kind of node it is, so that is taken for no schema.
func (p place) element(name xmlscan.Name) place {
	var of *schema.Node
	if p.of != nil {
		of = p.of.DeclaredChild(name.Space, name.Local)
	}
	return p.enter(of, name.Local, anyEntry)
}

// deniedByDefault returns the marks that keep the defaults from permitting an access.
func (r *Rights) deniedByDefault(access policy.Access) mark {
	switch {
	case access != policy.ReadData:
		return denyAll | denyWrite
	case r.role.ShowSecrets:
		return 0
	default:
		return denyAll
	}
}

func (p place) decider(access policy.Access) *rule {
	return p.first[bits.TrailingZeros8(uint8(access))]
}

// permits is about one access to the node itself.
func (p place) permits(access policy.Access) bool {
	if r := p.decider(access); r != nil {
		return r.Permit
	}
	byDefault := p.rights.role.WriteByDefault
	if access == policy.ReadData {
		byDefault = p.rights.role.ReadByDefault
	}
	return byDefault && p.here&p.rights.deniedByDefault(access) == 0
}

// mayRule reports whether a rule that permits, or one that denies, may decide an access further down.
func (p place) mayRule(access policy.Access, permit bool) bool {
	first := p.decider(access)
	return slices.ContainsFunc(p.live, func(r *rule) bool {
		return r.Permit == permit && r.Access&access != 0 && (first == nil || r.order < first.order)
	})
}

// permitsAll is about a set of accesses to the node and all that can be below it.
func (p place) permitsAll(set policy.Access) bool {
	for _, access := range accesses {
		if set&access != 0 && (!p.permits(access) || p.mayRule(access, false) ||
			p.decider(access) == nil && p.below&p.rights.deniedByDefault(access) != 0) {
			return false
		}
	}
	return true
}

func (p place) isReadable() bool { return !p.keyless && p.permits(policy.ReadData) }

// isClean is true where no secret can be.
func (p place) isClean() bool {
	return p.rights.role.ShowSecrets || !p.secret && !p.keyless && len(p.pending) == 0 && p.below&denyAll == 0
}

// isOpen is true where the role sees all there is.
func (p place) isOpen() bool { return p.isClean() && p.permitsAll(policy.ReadData) }

// isClosed is true where it sees nothing.
func (p place) isClosed() bool {
	return p.keyless || !p.permits(policy.ReadData) && !p.mayRule(policy.ReadData, true)
}

// Tellable returns as much of a path as the role may be told of.
func (r *Rights) Tellable(path tree.Path) tree.Path {
	p, length := r.root, 0
	for i, s := range path {
		if p = p.to(s); p.keyless {
			break
		}
		if p.isReadable() {
			length = i + 1
		}
	}
	return path[:length]
}

// isImplicit is true of a non-presence container, whose existence means nothing.
func isImplicit(of *schema.Node) bool {
	return of != nil && of.Kind == schema.Container && !of.Presence
}
