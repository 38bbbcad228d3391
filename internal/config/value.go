package config

import (
	"maps"
	"slices"
	"strings"
)

// value is a node as reached by one path. Aliases give a node several.
type value struct {
	position
	*node
}

// A setter checks the value of a key and stores it.
type setter func(value) error

// fields are the keys that a mapping may have.
type fields map[string]setter

// set returns a setter that parses a single value into target. What parse
// says of a bad value must not quote it: it may be a misplaced secret.
func set[T any](target *T, parse func(string) (T, error)) setter {
	return func(v value) error {
		if v.survey != nil {
			return v.answer(scalarKind)
		}
		if v.kind == nullKind || v.kind == scalarKind && v.scalar == "" {
			return v.errorf("has no value")
		}
		if v.kind != scalarKind {
			return v.errorf("expected %s, found %s; put a value that starts with [ or { in quotes", scalarKind, v.kind)
		}
		parsed, err := parse(v.scalar)
		if err != nil {
			return v.errorf("%w", err)
		}
		*target = parsed
		return nil
	}
}

// each returns a setter for a list.
func each(setItem setter) setter {
	return func(v value) error {
		if v.survey != nil {
			_ = setItem(value{v.item(0, 0), v.node})
			return v.answer(listKind)
		}
		if v.isCell {
			v.node = splitCell(v.scalar)
		}
		if v.kind != listKind && v.kind != nullKind {
			return v.errorf("expected %s, found %s; write [ITEM], or start each item with a dash", listKind, v.kind)
		}
		for i, item := range v.children {
			if err := setItem(value{v.item(i, item.line), item.node}); err != nil {
				return err
			}
		}
		return nil
	}
}

// decode is the setter for a mapping. A section left empty sets nothing.
func (f fields) decode(v value) error {
	if v.survey != nil {
		for key, setField := range f {
			_ = setField(value{v.child(key, 0), v.node})
		}
		return v.answer(mappingKind)
	}
	if v.kind == scalarKind && strings.Contains(v.scalar, ":\u00a0") {
		return v.errorf("a no-break space follows a colon; YAML needs plain spaces")
	}
	if v.kind != mappingKind && v.kind != nullKind {
		return v.errorf("expected %s, found %s; write KEY: VALUE, with a space after the colon", mappingKind, v.kind)
	}
	for _, entry := range v.children {
		member := v.at(entry)
		setField, known := f[entry.key]
		if !known {
			return member.errorf("unknown key; %s", f.advice(entry.key))
		}
		if err := setField(member); err != nil {
			return err
		}
	}
	return nil
}

func (f fields) advice(unknown string) string {
	keys := slices.Sorted(maps.Keys(f))
	switch {
	case strings.Contains(unknown, ":"):
		return "a space must follow the colon"
	case strings.ContainsRune(unknown, '\u00a0'):
		return "it holds a no-break space; YAML needs plain spaces"
	case unknown == "password" && f["password-hash"] != nil:
		return "passwords are kept out of this file; use password-file, password-env or password-hash"
	case unknown == "password" && f["password-file"] != nil:
		return "passwords are kept out of this file; use password-file or password-env (password-hash is for users only)"
	}
	unknown = strings.ToLower(unknown)
	closest := slices.MinFunc(keys, func(a, b string) int { return editDistance(unknown, a) - editDistance(unknown, b) })
	if editDistance(unknown, closest) <= max(2, len(closest)/3) {
		return `did you mean "` + closest + `"?`
	}
	return "the keys here are " + strings.Join(keys, ", ")
}

// editDistance is the Levenshtein distance in bytes.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			substitution := diagonal
			if a[i] != b[j] {
				substitution++
			}
			diagonal = row[j+1]
			row[j+1] = min(substitution, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

func (v value) at(entry child) value {
	if entry.from != nil {
		return value{*entry.from, entry.node}
	}
	return value{v.child(entry.key, entry.line), entry.node}
}

// member returns what a mapping has for key, or else nothing, placed where the mapping starts.
func (v value) member(key string) (_ value, isSet bool) {
	for _, entry := range v.children {
		if entry.key == key {
			return v.at(entry), true
		}
	}
	return value{v.child(key, v.line), &node{kind: nullKind}}, false
}

// locate returns the place of a member.
func (v value) locate(key string) (at position, isSet bool) {
	member, isSet := v.member(key)
	return member.position, isSet
}

func (v value) requireAll(keys ...string) error {
	for _, key := range keys {
		if at, isSet := v.locate(key); !isSet {
			return at.errorf("missing; this key is required")
		}
	}
	return nil
}

// requireCredential asks for a key, one source of a password, or both.
func (v value) requireCredential(keySource string, passwordSources ...string) error {
	var chosen string
	for _, source := range passwordSources {
		if at, isSet := v.locate(source); isSet && chosen != "" {
			return at.errorf("cannot be combined with %s", chosen)
		} else if isSet {
			chosen = source
		}
	}
	if _, hasKey := v.locate(keySource); !hasKey && chosen == "" {
		return v.errorf("has no credential; set %s, or one of %s", keySource, strings.Join(passwordSources, ", "))
	}
	return nil
}
