package schema

import (
	"cmp"
	"slices"
)

// Manifest names everything that a schema was compiled from, so that it can be
// compiled again from the cache alone. The zero value stands for no modules.
type Manifest struct {
	// Announced is a digest of the Refs that the schema was loaded for.
	Announced string `json:"announced,omitempty"`
	// Sources are sorted by name and revision.
	Sources []Source `json:"sources,omitempty"`
	// Rules are encoded, and empty if there are none.
	Rules string `json:"rules,omitempty"`
}

// Source is one module or submodule of a Manifest.
type Source struct {
	Name string `json:"name"`
	// Revision is the one that was asked for, if any.
	Revision string `json:"revision,omitempty"`
	// SHA256 is the digest of the text. It is empty if no text could be had.
	SHA256 string `json:"sha256,omitempty"`
	// Local is set if the text came from a directory and not from the device.
	Local       bool     `json:"local,omitempty"`
	ImportOnly  bool     `json:"import-only,omitempty"`
	AllFeatures bool     `json:"all-features,omitempty"`
	Features    []string `json:"features,omitempty"`
	// The rest is what the device announced. Namespace is kept only where no text tells it.
	Namespace  string   `json:"namespace,omitempty"`
	Deviations []string `json:"deviations,omitempty"`
	Submodules []Text   `json:"submodules,omitempty"`
}

// Equal reports whether two manifests are the same in every field.
func (m Manifest) Equal(other Manifest) bool {
	return m.Announced == other.Announced && m.Rules == other.Rules && slices.EqualFunc(m.Sources, other.Sources, func(a, b Source) bool {
		return a.Name == b.Name && a.Revision == b.Revision && a.SHA256 == b.SHA256 && a.Local == b.Local &&
			a.ImportOnly == b.ImportOnly && a.AllFeatures == b.AllFeatures && slices.Equal(a.Features, b.Features) &&
			a.Namespace == b.Namespace && slices.Equal(a.Deviations, b.Deviations) && slices.Equal(a.Submodules, b.Submodules)
	})
}

func (s Source) id() moduleID { return moduleID{s.Name, s.Revision} }

func compareSources(a, b Source) int {
	return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Revision, b.Revision))
}
