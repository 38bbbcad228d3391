package netconf

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"ncgw/internal/xmlscan"
)

// MaxHelloSize bounds a hello. Routers with 600 modules send about 100 kB.
const MaxHelloSize = 4 << 20

// Hello is the first message of either peer. A client's has no SessionID.
type Hello struct {
	Capabilities Capabilities
	SessionID    uint32
}

// ParseHello reads a hello, whatever prefixes it uses.
func ParseHello(message []byte, options xmlscan.Options) (Hello, error) {
	root, err := xmlscan.Parse(message, options)
	if err != nil {
		return Hello{}, fmt.Errorf("hello: %w", err)
	}
	if !IsBase(root.Name, "hello") {
		return Hello{}, fmt.Errorf("expected <hello>, got <%s> in namespace %.100q", root.Local, root.Space)
	}
	var hello Hello
	for _, capability := range root.Child("capabilities").All("capability") {
		hello.Capabilities = append(hello.Capabilities, capability.Value())
	}
	if !hello.Capabilities.Has(Base10) && !hello.Capabilities.Has(Base11) {
		return Hello{}, errors.New("the hello offers neither base:1.0 nor base:1.1")
	}
	if id := root.Child("session-id"); id != nil {
		if hello.SessionID, err = ParseSessionID(id.Value()); err != nil {
			return Hello{}, fmt.Errorf("hello: %w", err)
		}
	}
	return hello, nil
}

// ParseSessionID reads a session id.
func ParseSessionID(text string) (uint32, error) {
	id, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, 32)
	if err != nil {
		return 0, fmt.Errorf("%.32q is not a session id", text)
	}
	return uint32(id), nil
}

// FormatSessionID writes a session id.
func FormatSessionID(id uint32) string { return strconv.FormatUint(uint64(id), 10) }

// Marshal writes the hello.
func (h Hello) Marshal() []byte {
	root := etree.NewElement("hello")
	root.CreateAttr("xmlns", BaseNS)
	list := root.CreateElement("capabilities")
	for _, capability := range h.Capabilities {
		list.CreateElement("capability").SetText(capability)
	}
	if h.SessionID != 0 {
		root.CreateElement("session-id").SetText(FormatSessionID(h.SessionID))
	}
	document := etree.NewDocumentWithRoot(root)
	document.Indent(2)
	return appendElement([]byte(xmlDeclaration), root)
}

// Capabilities are the URIs of a hello, with their parameters.
type Capabilities []string

// Identity is a capability without parameters, and with the pre-standard
// spelling of old routers and clients mapped to the standard one.
func Identity(capability string) string {
	uri, _, _ := strings.Cut(capability, "?")
	rest, old := strings.CutPrefix(uri, "urn:ietf:params:xml:ns:netconf:")
	if old && (strings.HasPrefix(rest, "capability:") || strings.HasPrefix(rest, "base:") && uri == capability) {
		return "urn:ietf:params:netconf:" + rest
	}
	return uri
}

// Parameter returns a parameter of a capability URI, or "".
func Parameter(capability, name string) string {
	_, query, _ := strings.Cut(capability, "?")
	// Some devices escape the separator twice.
	for pair := range strings.SplitSeq(strings.ReplaceAll(query, "&amp;", "&"), "&") {
		if value, ok := strings.CutPrefix(pair, name+"="); ok {
			return value
		}
	}
	return ""
}

// Find returns the capability that has an identity, or "".
func (c Capabilities) Find(identity string) string {
	for _, capability := range c {
		if Identity(capability) == identity {
			return capability
		}
	}
	return ""
}

// Has reports whether a capability is there.
func (c Capabilities) Has(identity string) bool { return c.Find(identity) != "" }

// With returns a copy that also has the given capabilities.
func (c Capabilities) With(added ...string) Capabilities {
	out := slices.Clone(c)
	for _, capability := range added {
		if !slices.Contains(out, capability) {
			out = append(out, capability)
		}
	}
	return out
}

// Without returns a copy that lacks the capabilities with the given identities.
func (c Capabilities) Without(identities ...string) Capabilities {
	return slices.DeleteFunc(slices.Clone(c), func(capability string) bool {
		return slices.Contains(identities, Identity(capability))
	})
}
