// Package codec converts between the gateway's XML and the other encodings of
// YANG data: JSON (RFC 7951, RFC 7952) both ways, and CBOR (RFC 9254).
//
// An Encoder writes one object, to which each call adds members:
//
//	c := codec.Codec{Model: model}
//	if err := c.Check(node); err != nil { ... } // an *Unencodable, and nothing is written yet
//	e := c.NewEncoder(out, codec.JSON)
//	e.Open("ietf-restconf:data") // a wrapper, if one is wanted
//	e.Write(node)                // or WriteItems for a page, or WriteElements for XML
//	err := e.Finish()            // closes what is open
//
// Decode reads such an object as children of a schema node:
//
//	elements, err := c.Decode(parent, body) // err is a *netconf.Error
//
// The parameters of an operation from Model.Operation:
//
//	input, err := c.Decode(operation.Node, body) // one <input>
//	e.Open(operation.Node.Module.Name + ":output")
//	e.WriteElements(operation.Output, reply.Children...)
//
// A notification, be it nested in data nodes, or declared with schema.Overlay:
//
//	e := codec.Codec{Model: model, Operations: true}.NewEncoder(out, codec.CBOR)
//	e.Open("ietf-notification:notification")
//	e.Text("eventTime", when)
//	e.WriteElements(model.Root, event)
//
// Anydata holds top-level nodes of Model. In an entry of a list "edit" with a
// leaf "target" it holds that target instead, as in a YANG Patch. So a tree that
// the caller declares with schema.Compile or schema.Overlay can carry a device's
// data in both directions. Other content is converted by its shape, with strings
// for values.
package codec

import (
	"net/url"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// Codec converts the data of one device. It is a cheap value, and safe for concurrent use.
type Codec struct {
	// Model names the modules, and explains the content of anydata.
	Model *schema.Schema
	// Operations lets an rpc, action or notification stand among data nodes.
	Operations bool
	// Base is the resource that a request names. The targets of a YANG Patch are
	// relative to it, and it lends its keys to the paths of errors.
	Base tree.Path
	// SIDs, from LoadSIDs, take the place of names in CBOR. Nil is names only.
	SIDs *SIDs
	// MaxSize bounds what is decoded, in bytes. Zero is DefaultMaxSize.
	MaxSize int
}

// Limits of what is decoded.
const (
	DefaultMaxSize = 64 << 20
	// MaxDepth counts objects and arrays.
	MaxDepth = 200
	// MaxValues counts them, and all else that has a place in one. JSON may have
	// one for each 16 bytes of MaxSize, as a NETCONF request may have elements.
	MaxValues     = DefaultMaxSize / bytesPerValue
	bytesPerValue = 16
)

// Unencodable says which data has no form but XML, and why. It quotes no value.
type Unencodable struct{ Path, Cause string }

func (u *Unencodable) Error() string { return u.Path + " can only be encoded as XML: " + u.Cause }

// ietfNamespace, followed by a module's name, is the namespace of nearly every IETF module.
const ietfNamespace = "urn:ietf:params:xml:ns:yang:"

// moduleName also knows the IETF's modules, which the gateway uses without having their texts.
func (c *Codec) moduleName(namespace string) (string, bool) {
	if module := c.Model.ModuleByNamespace(namespace); module != nil {
		return module.Name, true
	}
	name, ok := strings.CutPrefix(namespace, ietfNamespace)
	if namespace == netconf.BaseNS {
		name, ok = "ietf-netconf", true
	}
	return name, ok && isIdentifier(name) && c.Model.ModuleByName(name) == nil
}

// namespace is the reverse of moduleName, for the modules that values need.
func (c *Codec) namespace(module string) (string, bool) {
	if namespace, ok := c.Model.ResolveModuleName(module); ok {
		// XML reserves these two prefixes, and a module's name serves as its prefix.
		return namespace, module != "xml" && module != "xmlns"
	}
	return ietfNamespace + module, module == "ietf-origin" || module == "ietf-datastores"
}

// child finds a node by its XML name. The parent may be nil.
func (c *Codec) child(parent *schema.Node, namespace, name string) (*schema.Node, error) {
	if parent == nil {
		return nil, nil
	}
	if child := c.Model.ModelledChild(parent, namespace, name); child != nil || !c.Operations {
		return child, nil
	}
	operation, err := c.Model.Operation(parent, namespace, name)
	if operation == nil {
		return nil, err
	}
	return operation.Node, nil
}

// dataChild finds a data node by its JSON name. The parent may be nil.
func dataChild(parent *schema.Node, module, name string) *schema.Node {
	if parent != nil {
		for child := range parent.ChildrenNamed(name) {
			if child.Module.Name == module && !child.IsOpen() {
				return child
			}
		}
	}
	return nil
}

func isEdit(n *schema.Node) bool { return n != nil && n.Kind == schema.List && n.Name == "edit" }

// patchParent returns the parent of what a YANG Patch target names, or nil.
func (c *Codec) patchParent(target string) *schema.Node {
	at := c.Model.Root
	if len(c.Base) > 0 {
		at = c.Base.Last().Schema
	}
	for step := range strings.FieldsFuncSeq(target, func(r rune) bool { return r == '/' }) {
		step, _, _ = strings.Cut(step, "=")
		step, _ = url.PathUnescape(step)
		module, name := splitName(step, moduleOf(at))
		at = dataChild(at, module, name)
	}
	if at == nil || at.Parent == nil {
		return at
	}
	return at.Parent
}

func moduleOf(n *schema.Node) string {
	if n == nil || n.Module == nil {
		return ""
	}
	return n.Module.Name
}

// splitName reads "module:name", or a name of the inherited module.
func splitName(text, inherited string) (module, name string) {
	if module, name, ok := strings.Cut(text, ":"); ok && module != "" {
		return module, name
	}
	return inherited, text
}

func isIdentifier(text string) bool { return text != "" && identifierLength(text) == len(text) }

// identifierLength measures the YANG identifier that starts text.
func identifierLength(text string) int {
	for i := range len(text) {
		b := text[i]
		isStart := 'a' <= b|0x20 && b|0x20 <= 'z' || b == '_'
		if !isStart && (i == 0 || !isDigit(b) && b != '-' && b != '.') {
			return i
		}
	}
	return len(text)
}

func isDigit(b byte) bool { return '0' <= b && b <= '9' }
