package profile

import "ncgw/internal/schema"

// Rules are the parts of the profile that shape the device's schema.
func (p *Profile) Rules() schema.Rules {
	rules := schema.Rules{LeafLists: p.LeafLists, Leaves: p.Leaves, VolatileAttributes: p.VolatileAttributes}
	for _, list := range p.Lists {
		rules.Lists = append(rules.Lists, schema.ListRule(list))
	}
	return rules
}
