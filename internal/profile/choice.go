package profile

import (
	"embed"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/goccy/go-yaml"
)

// Generic names the profile of a device that no other recognises.
const Generic = "generic"

// recognitionOrder has confd late, because several vendors build on it.
var recognitionOrder = []string{"junos", "iosxr", "nxos", "iosxe", "sros", "huawei", "netconfd", "confd", Generic}

//go:embed builtin/*.yaml
var files embed.FS

var builtins = sync.OnceValue(func() map[string]*Profile {
	all := make(map[string]*Profile)
	for _, name := range recognitionOrder {
		p := &Profile{Name: name}
		// Each file says how its devices differ from the generic one.
		for _, file := range []string{Generic, name} {
			text, err := files.ReadFile("builtin/" + file + ".yaml")
			if err == nil {
				err = yaml.UnmarshalWithOptions(text, p, yaml.Strict())
			}
			if err != nil {
				panic(fmt.Sprintf("built-in profile %s: %v", file, err))
			}
		}
		all[name] = p
	}
	return all
})

// Names lists the built-in profiles.
func Names() []string { return slices.Sorted(slices.Values(recognitionOrder)) }

// Choice is what an operator says of a device's profile. The zero value leaves
// it to the hello. It is safe for concurrent use.
type Choice struct {
	// Name is empty, or one of Names.
	Name string
	// Overrides each assign one field. They must not modify what a field refers to.
	Overrides []func(*Profile)
}

// For returns the profile of a device with the given capabilities. Without any,
// it is the profile that holds until the hello has arrived.
func (c Choice) For(capabilities []string) *Profile {
	base := builtins()[c.Name]
	if base == nil {
		base = recognised(capabilities)
	}
	if len(c.Overrides) == 0 {
		return base
	}
	p := *base
	for _, override := range c.Overrides {
		override(&p)
	}
	return &p
}

func recognised(capabilities []string) *Profile {
	for _, name := range recognitionOrder {
		p := builtins()[name]
		for _, mark := range p.Recognise {
			if slices.ContainsFunc(capabilities, func(capability string) bool { return strings.Contains(capability, mark) }) {
				return p
			}
		}
	}
	return builtins()[Generic]
}
