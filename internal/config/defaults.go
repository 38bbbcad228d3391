package config

import "slices"

var (
	uniqueKeys     = []string{"name", "address", "listen", "http-listen", "publisher-id"}
	credentialKeys = []string{"key-file", "password-file", "password-env"}
	// These have no other value by which a device could decline a default.
	declinableKeys = []string{"known-hosts-file", "pass-through"}
)

// checkDefaults finds a mistake in device-defaults even if every device overrides it.
func (d *decoder) checkDefaults(v value) error {
	keys := d.deviceFields(new(Device))
	for _, key := range uniqueKeys {
		if at, isSet := v.locate(key); isSet {
			return at.errorf("devices cannot share this key; set it for each")
		}
		delete(keys, key)
	}
	return keys.decode(withoutDeclined(v))
}

// withDefaults returns a device's keys together with those that it inherits.
func (d *decoder) withDefaults(own value) value {
	if own.kind != mappingKind || d.defaults.kind != mappingKind {
		return withoutDeclined(own)
	}
	inherited := d.defaults
	// Otherwise a device would be sent a password that was meant for others.
	isCredential := func(entry child) bool { return slices.Contains(credentialKeys, entry.key) }
	if slices.ContainsFunc(own.children, isCredential) {
		inherited = inherited.without(isCredential)
	}
	return withoutDeclined(overlay(inherited, own))
}

func withoutDeclined(v value) value {
	return v.without(func(entry child) bool {
		return entry.node.scalar == switchedOff && slices.Contains(declinableKeys, entry.key)
	})
}

func (v value) without(isUnwanted func(child) bool) value {
	if slices.ContainsFunc(v.children, isUnwanted) {
		v.node = &node{kind: v.kind, children: slices.DeleteFunc(slices.Clone(v.children), isUnwanted)}
	}
	return v
}

// overlay merges two mappings by key. Each member keeps its place, for errors.
func overlay(under, over value) value {
	merged := &node{kind: mappingKind, children: make([]child, 0, len(under.children)+len(over.children))}
	for _, entry := range over.children {
		member := over.at(entry)
		if i := slices.IndexFunc(under.children, func(other child) bool { return other.key == entry.key }); i >= 0 {
			member = overlayMember(entry.key, under.at(under.children[i]), member)
		}
		merged.children = append(merged.children, member.as(entry.key))
	}
	for _, entry := range under.children {
		if !slices.ContainsFunc(over.children, func(other child) bool { return other.key == entry.key }) {
			merged.children = append(merged.children, under.at(entry).as(entry.key))
		}
	}
	return value{over.position, merged}
}

func overlayMember(key string, under, over value) value {
	if key == "profile" && (under.kind == mappingKind || over.kind == mappingKind) {
		under, over = profileKeys(under), profileKeys(over)
	}
	if key == "secrets" && over.isCell {
		over.node = splitCell(over.scalar)
	}
	switch {
	case over.kind == nullKind && (under.kind == mappingKind || key == "secrets" || key == "profile"):
		return under
	case over.kind == mappingKind && under.kind == mappingKind:
		return overlay(under, over)
	case key == "secrets" && over.kind == listKind && under.kind == listKind:
		// Naming one more secret must not unmask the others.
		over.node = &node{kind: listKind, children: slices.Concat(over.children, under.children)}
	}
	return over
}

// profileKeys spells out the short form of a profile.
func profileKeys(v value) value {
	if v.kind == scalarKind {
		return v.under("name")
	}
	return v
}

func (v value) as(key string) child { return child{key, v.line, v.node, &v.position} }

// under returns a mapping whose one member is v.
func (v value) under(key string) value {
	return value{v.position, &node{kind: mappingKind, children: []child{v.as(key)}}}
}
