package schema

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"weak"
)

// Library finds, caches and compiles the modules of all devices. It is safe
// for concurrent use, and holds no lock while it fetches or compiles.
type Library struct {
	cache      TextCache
	local      localFiles
	namespaces map[string]string // names of the local modules

	mu        sync.Mutex
	summaries map[string]summary      // by digest; spares parsing a text for each device
	schemas   map[string]*compilation // by recipe
}

// summary is the outcome of parsing a text.
type summary struct {
	header
	fault string
}

// compilation is a schema that is being compiled, or that somebody still holds.
type compilation struct {
	done   chan struct{}
	schema weak.Pointer[Schema] // set before done is closed
}

// NewLibrary creates cacheDir if need be, and indexes the .yang files that are
// in or below yangDirs now.
func NewLibrary(cacheDir string, yangDirs []string) (*Library, error) {
	local, err := scanDirs(yangDirs)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(cacheDir, 0o700); err != nil {
		return nil, fmt.Errorf("YANG cache: %w", err)
	}
	l := &Library{
		cache: TextCache{cacheDir}, local: local, namespaces: map[string]string{},
		summaries: map[string]summary{}, schemas: map[string]*compilation{},
	}
	for _, module := range slices.Backward(local.modules()) {
		if module.namespace != "" {
			l.namespaces[module.namespace] = module.name
		}
	}
	return l, nil
}

// ErrNotFound says that there is no text for a module.
var ErrNotFound = errors.New("no such YANG module")

// LocalText returns a module or submodule from the YANG directories: the newest
// if revision is empty. The error wraps ErrNotFound if it is not there.
func (l *Library) LocalText(name, revision string) (string, error) {
	wanted := moduleID{name, revision}
	if file, ok := l.local.find(wanted); ok {
		if text, err := file.read(); !errors.Is(err, os.ErrNotExist) {
			return text, err
		}
	}
	return "", fmt.Errorf("%s: %w", wanted, ErrNotFound)
}

// Restore compiles the schema of a manifest from the cache alone.
func (l *Library) Restore(m Manifest) (*Schema, error) {
	return l.build(context.Background(), m, parsedFiles{})
}

// parsedFiles has, by digest, the texts that one call has had to parse already.
type parsedFiles map[string]*file

// summarise parses a text only if no text with that digest was seen before.
func (l *Library) summarise(digest string, text func() (string, error), parsed parsedFiles) (summary, error) {
	l.mu.Lock()
	s, known := l.summaries[digest]
	l.mu.Unlock()
	if known {
		return s, nil
	}
	content, err := text()
	if err != nil {
		return s, err
	}
	if f, err := parseFile(content); err != nil {
		s.fault = err.Error()
	} else {
		s.header, parsed[digest] = f.header, f
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.summaries[digest] = s
	return s, nil
}

// faultAs says why the text cannot serve as the named module, if it cannot.
func (s summary) faultAs(name string) string {
	if s.fault == "" && s.name != name {
		return "the text is that of " + s.name
	}
	return s.fault
}

// recipe is all that decides what a schema is. Where texts came from does not.
type recipe struct {
	sources  []Source
	problems []Problem
	rules    string
}

func (l *Library) recipeFor(m Manifest, parsed parsedFiles) (recipe, error) {
	r := recipe{rules: m.Rules}
	if len(m.Sources) >= maxModules {
		r.problems = append(r.problems, Problem{Cause: tooManyModules})
	}
	for _, source := range m.Sources {
		wanted := source.id()
		if source.SHA256 == "" {
			cause := fmt.Sprintf("neither the device nor a YANG directory has %s", wanted)
			r.problems = append(r.problems, Problem{source.Name, cause})
			continue
		}
		s, err := l.summarise(source.SHA256, func() (string, error) { return l.cachedText(source) }, parsed)
		if err != nil {
			return r, err
		}
		if fault := s.faultAs(source.Name); fault != "" {
			r.problems = append(r.problems, Problem{source.Name, fault})
			continue
		}
		if wanted.revision != "" && wanted.revision != s.revision {
			cause := fmt.Sprintf("revision %s is missing, so %s is used", wanted.revision, s.moduleID)
			r.problems = append(r.problems, Problem{source.Name, cause})
		}
		source.Revision, source.Local = s.revision, false
		r.sources = append(r.sources, source)
	}
	return r, nil
}

func (l *Library) cachedText(source Source) (string, error) {
	text, err := l.cache.Read(source.SHA256)
	if err != nil {
		return "", fmt.Errorf("YANG cache, module %s: %w", source.id(), err)
	}
	return text, nil
}

func (r recipe) key() string {
	var text strings.Builder
	for _, s := range r.sources {
		fmt.Fprintf(&text, "%s %t %t %q\n", s.SHA256, s.ImportOnly, s.AllFeatures, s.Features)
	}
	fmt.Fprintf(&text, "%q %s", r.problems, r.rules)
	return digestOf(text.String())
}

// build returns the one schema that the process has for a manifest's recipe.
func (l *Library) build(ctx context.Context, m Manifest, parsed parsedFiles) (*Schema, error) {
	r, err := l.recipeFor(m, parsed)
	if err != nil {
		return nil, err
	}
	key := r.key()
	for {
		entry, isNew := l.claim(key)
		if isNew {
			defer close(entry.done)
			schema, err := l.compile(r, parsed)
			if err != nil {
				l.forget(key, entry)
				return nil, err
			}
			entry.schema = weak.Make(schema)
			runtime.AddCleanup(schema, func(entry *compilation) { l.forget(key, entry) }, entry)
			return schema, nil
		}
		select {
		case <-entry.done:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		if schema := entry.schema.Value(); schema != nil {
			return schema, nil
		}
		l.forget(key, entry)
	}
}

func (l *Library) claim(key string) (entry *compilation, isNew bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if entry = l.schemas[key]; entry != nil {
		return entry, false
	}
	l.schemas[key] = &compilation{done: make(chan struct{})}
	return l.schemas[key], true
}

func (l *Library) forget(key string, entry *compilation) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.schemas[key] == entry {
		delete(l.schemas, key)
	}
}

func (l *Library) compile(r recipe, parsed parsedFiles) (*Schema, error) {
	inputs, err := l.inputs(r.sources, parsed, false)
	if err != nil {
		return nil, err
	}
	c := newCompiler(defaultBudget)
	for _, problem := range r.problems {
		c.report(problem.Module, problem.Cause)
	}
	compiled, sources := c.compile(inputs), r.sources
	if c.skippedOperations {
		compiled.operations = []*lazyOperations{{data: compiled, parse: func() ([]input, error) { return l.inputs(sources, nil, true) }}}
	}
	return compiled, compiled.obey(r.rules)
}

func (l *Library) inputs(sources []Source, parsed parsedFiles, withOperations bool) (inputs []input, err error) {
	for _, source := range sources {
		f := parsed[source.SHA256]
		if f == nil {
			text, err := l.cachedText(source)
			if err != nil {
				return nil, err
			}
			if f, err = parseText(text, withOperations); err != nil {
				return nil, err
			}
		}
		inputs = append(inputs, input{f, source.ImportOnly, source.AllFeatures, source.Features})
	}
	return inputs, nil
}
