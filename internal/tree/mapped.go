package tree

// MapMembers returns a Container or Entry with each member replaced by what
// change makes of it, which is absent or empty to drop it. It keeps the stamp,
// and is == n if nothing changed.
func (n Node) MapMembers(change func(member Node) Node) Node {
	var few [16]Node
	members, changed := few[:0], false
	for member := range n.Members() {
		mapped := change(member)
		if changed = changed || mapped != member; mapped.Len() > 0 {
			members = append(members, mapped)
		}
	}
	if !changed {
		return n
	}
	return n.rebuilt(members, n.Stamp())
}

// MapItems is to the items of a member what MapMembers is to members. It is absent if none remains.
func (n Node) MapItems(change func(item Node) Node) Node { return n.rewriteItems(change) }
