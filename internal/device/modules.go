package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// Modules finds out which YANG modules the device has: from its YANG library and
// its hello, or failing those from its list of schemas.
func (s *Session) Modules(ctx context.Context) ([]schema.Ref, error) {
	refs, err := s.libraryModules(ctx)
	if err != nil {
		return nil, err
	}
	for _, capability := range s.Capabilities() {
		ref := schema.Ref{Name: netconf.Parameter(capability, "module"), Revision: netconf.Parameter(capability, "revision")}
		ref.Namespace, _, _ = strings.Cut(capability, "?")
		ref.Features = strings.FieldsFunc(netconf.Parameter(capability, "features"), func(c rune) bool { return c == ',' })
		ref.Deviations = strings.FieldsFunc(netconf.Parameter(capability, "deviations"), func(c rune) bool { return c == ',' })
		ref.AllFeatures = ref.Name == ""
		refs = addRef(refs, ref)
	}
	for _, capability := range s.Capabilities() {
		for name := range strings.FieldsFuncSeq(netconf.Parameter(capability, "deviations"), func(c rune) bool { return c == ',' }) {
			refs = addRef(refs, schema.Ref{Name: name})
		}
	}
	named := func(ref schema.Ref) bool { return ref.Name != "" && ref.Namespace != netconf.MonitoringNS }
	if slices.ContainsFunc(refs, named) || !s.Capabilities().Has(netconf.MonitoringNS) {
		return refs, nil
	}
	state, err := s.state(ctx, `<netconf-state xmlns="`+netconf.MonitoringNS+`"><schemas/></netconf-state>`)
	for _, entry := range state.Child("netconf-state").Child("schemas").All("schema") {
		if format := entry.Child("format").Value(); format == "yang" || strings.HasSuffix(format, ":yang") {
			refs = addRef(refs, schema.Ref{
				Name: entry.Child("identifier").Value(), Revision: entry.Child("version").Value(),
				Namespace: entry.Child("namespace").Value(), AllFeatures: true,
			})
		}
	}
	return refs, err
}

func addRef(refs []schema.Ref, ref schema.Ref) []schema.Ref {
	known := func(other schema.Ref) bool { return other.Name == ref.Name }
	if ref.Name == "" {
		known = func(other schema.Ref) bool { return other.Namespace == ref.Namespace }
	}
	if strings.HasPrefix(ref.Namespace, "urn:ietf:params:netconf:") || slices.ContainsFunc(refs, known) {
		return refs
	}
	return append(refs, ref)
}

func (s *Session) libraryModules(ctx context.Context) (refs []schema.Ref, err error) {
	add := func(modules []*xmlscan.Element, importOnly bool) {
		for _, module := range modules {
			ref := schema.Ref{
				Name: module.Child("name").Value(), Revision: module.Child("revision").Value(), Namespace: module.Child("namespace").Value(),
				ImportOnly: importOnly || module.Child("conformance-type").Value() == "import",
			}
			for _, feature := range module.All("feature") {
				ref.Features = append(ref.Features, feature.Value())
			}
			for _, deviation := range module.All("deviation") {
				ref.Deviations = append(ref.Deviations, cmp.Or(deviation.Child("name"), deviation).Value())
			}
			for _, part := range module.All("submodule") {
				ref.Submodules = append(ref.Submodules, schema.Text{Name: part.Child("name").Value(), Revision: part.Child("revision").Value()})
			}
			refs = append(refs, ref)
		}
	}
	var state *xmlscan.Element
	if s.Capabilities().Has(netconf.CapLibrary11) {
		state, err = s.state(ctx, `<yang-library xmlns="`+netconf.LibraryNS+`"><module-set/></yang-library>`)
		for _, set := range state.Child("yang-library").All("module-set") {
			add(set.All("module"), false)
			add(set.All("import-only-module"), true)
		}
	}
	if err == nil && refs == nil && (s.Capabilities().Has(netconf.CapLibrary10) || s.Capabilities().Has(netconf.CapLibrary11)) {
		state, err = s.state(ctx, `<modules-state xmlns="`+netconf.LibraryNS+`"/>`)
		add(state.Child("modules-state").All("module"), false)
	}
	return refs, err
}

// state returns the <data> for a subtree filter, or nil if the device refuses.
func (s *Session) state(ctx context.Context, filter string) (*xmlscan.Element, error) {
	reply, err := s.Call(ctx, "<get>"+SubtreeFilter(filter)+"</get>")
	if errors.As(err, new(*Refusal)) {
		return nil, nil
	}
	return reply.Child("data"), err
}

// SchemaFetcher returns get-schema, or nil if the device does not have it.
func (s *Session) SchemaFetcher() schema.Fetch {
	if !s.Capabilities().Has(netconf.MonitoringNS) {
		return nil
	}
	return func(ctx context.Context, name, revision string) (string, error) {
		// netconfd corrupts its heap the second time that anybody asks for this
		// module after a boot. It defines no configuration, so we do without.
		if name == "ietf-netconf" && s.Profile().Defects.Fragile {
			return "", schema.ErrNotFound
		}
		request := xmlscan.AppendText([]byte(`<get-schema xmlns="`+netconf.MonitoringNS+`"><identifier>`), name)
		request = append(request, "</identifier>"...)
		if revision != "" {
			request = append(xmlscan.AppendText(append(request, "<version>"...), revision), "</version>"...)
		}
		reply, err := s.Call(ctx, string(request)+"<format>yang</format></get-schema>")
		switch {
		case errors.As(err, new(*Refusal)):
			return "", fmt.Errorf("%w: %w", schema.ErrNotFound, err)
		case err != nil:
			return "", err
		case reply.Child("data").Value() == "":
			return "", fmt.Errorf("%w: the device sent no text", schema.ErrNotFound)
		default:
			return reply.Child("data").Text, nil
		}
	}
}
