package schema

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Ref is a module that a device announces.
type Ref struct {
	// Name may be empty. Then the Ref is a capability URI, which counts only if
	// it is the Namespace of a module in the YANG directories.
	Name, Revision, Namespace string
	Features                  []string
	AllFeatures               bool
	ImportOnly                bool
	Deviations                []string
	Submodules                []Text
}

// Fetch gets the text of a module or submodule from a device; revision may be
// empty. Its error wraps ErrNotFound if the device has no such text.
type Fetch func(ctx context.Context, name, revision string) (string, error)

// Load compiles the modules that a device announces, with all that they import
// and include. A text comes from fetch, which may be nil, or failing that from
// the YANG directories; one that neither has is a Problem. If refs yields no
// module at all, every module in the directories is used.
//
// If previous was made for the same refs, what the device gave then is not
// fetched again. Devices with the same texts and features share one Schema.
func (l *Library) Load(ctx context.Context, refs []Ref, fetch Fetch, previous Manifest) (*Schema, Manifest, error) {
	return l.LoadWithRules(ctx, refs, fetch, previous, Rules{})
}

// LoadWithRules is Load for a device with rules. Only devices with the same ones share a Schema.
func (l *Library) LoadWithRules(ctx context.Context, refs []Ref, fetch Fetch, previous Manifest, rules Rules) (*Schema, Manifest, error) {
	manifest := Manifest{Announced: digestOfRefs(refs), Rules: rules.encoded()}
	g := gathering{Library: l, fetch: fetch, parsed: parsedFiles{}, fetched: map[moduleID]string{}, have: map[moduleID]bool{}}
	if previous.Announced == manifest.Announced {
		for _, source := range previous.Sources {
			if !source.Local {
				g.fetched[source.id()] = source.SHA256
			}
		}
	}
	if err := g.gather(ctx, l.announced(refs)); err != nil {
		return nil, Manifest{}, err
	}
	manifest.Sources = slices.SortedFunc(slices.Values(g.sources), compareSources)
	schema, err := l.build(ctx, manifest, g.parsed)
	if err != nil {
		return nil, Manifest{}, err
	}
	return schema, manifest, nil
}

func digestOfRefs(refs []Ref) string {
	lines := make([]string, len(refs))
	for i, r := range refs {
		features := slices.Sorted(slices.Values(r.Features))
		lines[i] = fmt.Sprintf("%q %q %q %q %t %t", r.Name, r.Revision, r.Namespace, features, r.AllFeatures, r.ImportOnly)
	}
	slices.Sort(lines)
	return digestOf(strings.Join(slices.Compact(lines), "\n"))
}

// announced turns refs into sources without texts, sorted and merged.
func (l *Library) announced(refs []Ref) []Source {
	named := map[string]bool{}
	for _, ref := range refs {
		named[ref.Name] = true
	}
	merged := map[moduleID]Source{}
	for _, ref := range refs {
		id := moduleID{cmp.Or(ref.Name, l.namespaces[ref.Namespace]), ref.Revision}
		if id.name == "" || ref.Name == "" && named[id.name] {
			continue
		}
		earlier, repeated := merged[id]
		source := Source{
			Name: id.name, Revision: id.revision,
			ImportOnly:  ref.ImportOnly && (!repeated || earlier.ImportOnly),
			AllFeatures: ref.AllFeatures || earlier.AllFeatures,
			Namespace:   cmp.Or(earlier.Namespace, ref.Namespace),
			Deviations:  slices.Compact(slices.Sorted(slices.Values(slices.Concat(earlier.Deviations, ref.Deviations)))),
			Submodules:  slices.SortedFunc(slices.Values(ref.Submodules), func(a, b Text) int { return cmp.Compare(a.Name, b.Name) }),
		}
		if !source.AllFeatures {
			source.Features = slices.Compact(slices.Sorted(slices.Values(slices.Concat(earlier.Features, ref.Features))))
		}
		merged[id] = source
	}
	return slices.SortedFunc(maps.Values(merged), compareSources)
}

// gathering collects the texts for one Load.
type gathering struct {
	*Library
	fetch   Fetch
	fetched map[moduleID]string // digests of what the device gave last time
	parsed  parsedFiles

	sources   []Source
	have      map[moduleID]bool // asked for or found; with an empty revision, in any
	needed    []moduleID
	hasModule bool
	textSize  int
}

func (g *gathering) gather(ctx context.Context, announced []Source) error {
	for _, source := range announced {
		if err := g.add(ctx, source, false); err != nil {
			return err
		}
	}
	if !g.hasModule {
		g.fetch = nil
		for _, module := range g.local.modules() {
			if g.have[moduleID{name: module.name}] {
				continue
			}
			if err := g.add(ctx, Source{Name: module.name, Revision: module.revision, AllFeatures: true}, false); err != nil {
				return err
			}
		}
	}
	for ; len(g.needed) > 0; g.needed = g.needed[1:] {
		if id := g.needed[0]; !g.have[id] {
			// The device has not said which features are on, and too many do no harm.
			source := Source{Name: id.name, Revision: id.revision, ImportOnly: true, AllFeatures: true}
			if err := g.add(ctx, source, true); err != nil {
				return err
			}
		}
	}
	return nil
}

// candidate is a text that may serve for a source.
type candidate struct {
	summary
	text, digest string
	local        bool
}

func (g *gathering) add(ctx context.Context, source Source, isDependency bool) error {
	if len(g.sources) >= maxModules {
		return nil
	}
	wanted := source.id()
	found, err := g.find(ctx, wanted, isDependency)
	if err != nil {
		return fmt.Errorf("module %s: %w", wanted, err)
	}
	g.have[wanted], g.have[moduleID{name: wanted.name}] = true, true
	if found.digest != "" {
		if g.textSize += len(found.text); g.textSize > maxTotalTextSize {
			return fmt.Errorf("the modules are larger than %d MiB together", maxTotalTextSize>>20)
		}
		if err := g.cache.Write(found.digest, found.text); err != nil {
			return fmt.Errorf("YANG cache, module %s: %w", wanted, err)
		}
		source.SHA256, source.Local = found.digest, found.local
	}
	if found.faultAs(wanted.name) == "" {
		g.have[found.moduleID], source.Namespace = true, ""
		g.needed = append(g.needed, found.dependencies...)
		g.hasModule = g.hasModule || !found.isSubmodule
		if found.isSubmodule {
			source.ImportOnly, source.AllFeatures, source.Features = false, false, nil
		}
	}
	g.sources = append(g.sources, source)
	return nil
}

// find returns the first usable text, or else the first broken one, or else the
// zero candidate. So an operator's copy can stand in for a device's broken text.
func (g *gathering) find(ctx context.Context, wanted moduleID, isDependency bool) (candidate, error) {
	type attempt struct {
		revision string
		local    bool
	}
	attempts := []attempt{{wanted.revision, false}, {wanted.revision, true}}
	if wanted.revision != "" && !g.have[moduleID{name: wanted.name}] {
		if isDependency {
			// Some devices serve submodules only if no revision is named.
			attempts = append(attempts, attempt{"", false})
		}
		attempts = append(attempts, attempt{"", true})
	}
	var broken candidate
	for _, a := range attempts {
		text, err := g.text(ctx, wanted, a.revision, a.local)
		if errors.Is(err, ErrNotFound) {
			continue
		}
		if err != nil {
			return candidate{}, err
		}
		found := candidate{text: text, digest: digestOf(text), local: a.local}
		found.summary, err = g.summarise(found.digest, func() (string, error) { return text, nil }, g.parsed)
		if err != nil || found.faultAs(wanted.name) == "" {
			return found, err
		}
		if broken.digest == "" {
			broken = found
		}
	}
	return broken, nil
}

func (g *gathering) text(ctx context.Context, wanted moduleID, revision string, local bool) (string, error) {
	if err := ctx.Err(); err != nil {
		return "", err
	}
	if local {
		return g.LocalText(wanted.name, revision)
	}
	if text, err := g.cache.Read(g.fetched[wanted]); err == nil {
		return text, nil
	}
	if g.fetch == nil {
		return "", ErrNotFound
	}
	return g.fetch(ctx, wanted.name, revision)
}
