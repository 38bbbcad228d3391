package restconf

import (
	"net/url"
	"regexp"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

var apiIdentifier = regexp.MustCompile(`^([A-Za-z_][\w.-]*:)?[A-Za-z_][\w.-]*$`)

// childNamed resolves an api-identifier, or returns nil.
func childNamed(model *schema.Schema, parent *schema.Node, identifier string) *schema.Node {
	namespace := parent.Namespace()
	if module, local, qualified := strings.Cut(identifier, ":"); qualified {
		namespace, _ = model.ResolveModuleName(module)
		identifier = local
	}
	return parent.DeclaredChild(namespace, identifier)
}

// nodeAt is the root for an address that is, and nil beyond YANG.
func (x *exchange) nodeAt(a query.Address) *schema.Node {
	if a.IsRoot() {
		return x.codec.Model.Root
	}
	return a.Schema()
}

// resolve follows a path of RFC 8040, section 3.5.3, from an address.
func (x *exchange) resolve(a query.Address, path string) (_ query.Address, err error) {
	if path = strings.TrimPrefix(path, "/"); path == "" {
		return a, nil
	}
	for segment := range strings.SplitSeq(path, "/") {
		if len(a.Path)+len(a.Beyond) >= x.server.options.MaxDepth {
			return a, invalid("the path has more than %d steps (limits.max-depth)", x.server.options.MaxDepth)
		}
		identifier, keys, err := parseSegment(segment)
		if err == nil {
			a, err = x.step(a, identifier, keys)
		}
		if err != nil {
			return a, err
		}
	}
	return a, nil
}

// parseSegment returns nil for the keys of a segment without "=".
func parseSegment(segment string) (identifier string, keys []string, err error) {
	escaped, list, hasKeys := strings.Cut(segment, "=")
	if identifier, _ = url.PathUnescape(escaped); !apiIdentifier.MatchString(identifier) {
		return "", nil, invalid("the path has %.64q where the name of a node belongs", escaped)
	}
	if hasKeys {
		keys = strings.Split(list, ",")
	}
	for i := range keys {
		if keys[i], err = url.PathUnescape(keys[i]); err != nil {
			return "", nil, invalid("a key of %s has a malformed percent-encoding", identifier)
		}
	}
	return identifier, keys, nil
}

func (x *exchange) step(a query.Address, identifier string, keys []string) (query.Address, error) {
	parent := x.nodeAt(a)
	switch {
	case a.IsCollection():
		return a, invalid("the path does not say which entry of %s it leads through", parent)
	case parent != nil && parent.Type != nil:
		return a, invalid("%s is a %s, and has no children", parent, parent.Kind)
	}
	var of *schema.Node
	if parent != nil {
		of = childNamed(x.codec.Model, parent, identifier)
	}
	if of == nil {
		return x.stepBeyond(a, identifier, keys)
	}
	keyLeaves := of.Keys
	if of.Kind == schema.LeafList {
		keyLeaves = []*schema.Node{of}
	}
	if keys != nil && len(keys) != len(keyLeaves) {
		return a, invalid("%s takes %d keys, and the path gives %d; write a comma in a key as %%2C", of, len(keyLeaves), len(keys))
	}
	step, values := tree.Step{Schema: of}, make([]tree.Node, len(keys))
	for i, key := range keys {
		text, scope, err := x.codec.ParseValue(keyLeaves[i], key)
		if err != nil {
			return a, err
		}
		values[i] = tree.NewLeaf(keyLeaves[i], text, scope)
	}
	if keys != nil && of.Kind == schema.LeafList {
		a.Value = values[0]
	} else if keys != nil {
		step.Entry = tree.NewEntry(of, values...)
	}
	a.Path = a.Path.To(step)
	return a, nil
}

// stepBeyond leads to data without YANG, where a name needs no module.
func (x *exchange) stepBeyond(a query.Address, identifier string, keys []string) (query.Address, error) {
	step := query.NamedStep{Name: xmlscan.Name{Local: identifier}, Keys: keys}
	if module, local, qualified := strings.Cut(identifier, ":"); qualified {
		if step.Space, step.Local = x.namespaceOf(module), local; step.Space == "" {
			return a, notFound("device %s has no module %.64q", x.device.Name, module)
		}
	} else if parent := x.nodeAt(a); parent != nil {
		for namesake := range parent.ChildrenNamed(identifier) {
			if !namesake.IsOpen() {
				return a, invalid("write %s:%s in the path, with the name of its module", namesake.Module.Name, identifier)
			}
		}
	}
	a.Beyond = append(a.Beyond[:len(a.Beyond):len(a.Beyond)], step)
	return a, nil
}

// namespaceOf also knows the modules that the device names without giving their text.
func (x *exchange) namespaceOf(module string) string {
	if namespace, known := x.codec.Model.ResolveModuleName(module); known {
		return namespace
	}
	for _, capability := range x.client.Capabilities() {
		if netconf.Parameter(capability, "module") == module {
			namespace, _, _ := strings.Cut(capability, "?")
			return namespace
		}
	}
	return ""
}

// pathOf is the reverse of resolve, for an address within YANG.
func (x *exchange) pathOf(a query.Address) (path string, err error) {
	var module string
	for i, step := range a.Path {
		if path += "/"; step.Schema.Module.Name != module {
			module = step.Schema.Module.Name
			path += module + ":"
		}
		path += step.Schema.Name
		var keys []tree.Node
		if step.Entry.Exists() {
			keys = step.Entry.Keys()
		} else if i == len(a.Path)-1 && a.Value.Exists() {
			keys = []tree.Node{a.Value}
		}
		separator := "="
		for _, key := range keys {
			text, err := x.codec.FormatValue(key.Schema(), key.Value(), key.Resolve)
			if err != nil {
				return "", invalid("%v", err)
			}
			path, separator = path+separator+strings.ReplaceAll(url.QueryEscape(text), "+", "%20"), ","
		}
	}
	return path, nil
}
