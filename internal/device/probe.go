package device

import (
	"context"
	"errors"
	"slices"
	"strings"

	"ncgw/internal/profile"
	"ncgw/internal/xmlscan"
)

// ErrNoToken says that the reply to a probe lacks the token.
var ErrNoToken = errors.New("the reply holds no change token")

// ChangeToken sends the profile's probe. The token means nothing but in a comparison for equality.
func (s *Session) ChangeToken(ctx context.Context) (string, error) {
	probe := s.profile.Probe
	if probe.Request == "" {
		return "", ErrNoToken
	}
	reply, err := s.Call(ctx, probe.Request)
	if err != nil {
		return "", err
	}
	values := tokensIn(reply, nil, &probe)
	if _, partial := reply.Attr(setID); partial || values == nil {
		return "", ErrNoToken
	}
	return strings.Join(values, "\n"), nil
}

func tokensIn(element *xmlscan.Element, outer []string, probe *profile.Probe) (values []string) {
	names := append(slices.Clip(outer), element.Local)
	if probe.Element.Matches(names) {
		value := element.Value()
		if probe.Attribute != "" {
			value = ""
			if at := slices.IndexFunc(element.Attrs, func(attr xmlscan.Attr) bool { return attr.Local == probe.Attribute }); at >= 0 {
				value = element.Attrs[at].Value
			}
		}
		if value != "" {
			values = append(values, value)
		}
	}
	for _, child := range element.Children {
		values = append(values, tokensIn(child, names, probe)...)
	}
	return values
}
