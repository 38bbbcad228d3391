package probe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"go.opentelemetry.io/otel/trace/noop"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/shadow"
)

const pollInterval = 20 * time.Millisecond

// survey makes a shadow of its own, so that it finds just what the gateway would.
func (p *prober) survey(ctx context.Context) (err error) {
	options, warned := p.options, new(warnings)
	if options.Library, err = schema.NewLibrary(filepath.Join(p.scratch, "yang"), p.config.YangDirs); err != nil {
		return err
	}
	options.Path, options.Cache = filepath.Join(p.scratch, "store"), shadow.NewCache(p.config.Limits.TreeMemory)
	options.Logger, options.Tracer = slog.New(warned), noop.Tracer{}
	options.MaxStaleness, options.AuditInterval = time.Hour, 0 // one read is enough
	copied, err := shadow.Open(options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, copied.Close()) }()

	status := copied.Status()
	for ; !status.InSync && status.Error == ""; status = copied.Status() {
		select {
		case <-time.After(pollInterval):
		case <-ctx.Done():
			return nil
		}
	}
	identity, err := copied.Identity(ctx)
	if err != nil {
		p.Failure = &Failure{Stage: "schemas", Error: cmp.Or(status.Error, err.Error())}
		p.Failure.advise("The first login worked, but the second, or asking for the device's modules, did not. It may limit the rate of logins, so try again in a minute.")
		p.Failure.advise("If it is only slow, raise timeouts.rpc (now %v).", p.device.RPCTimeout)
		return nil
	}
	p.Schemas = schemasOf(identity)
	root, err := copied.Read(ctx)
	if err != nil {
		p.Failure = &Failure{Stage: "read", Error: cmp.Or(status.Error, err.Error())}
		p.Failure.advise("The gateway has to read all of running. Check that %s may, and limits.max-config-size (now %d MiB) and timeouts.rpc (now %v).",
			p.Username, p.config.Limits.MaxConfigSize>>20, p.device.RPCTimeout)
		return nil
	}
	p.Signal = &Signal{Kind: status.Signal, Reasons: p.reasonsFor(status.Signal, identity, warned.all())}
	p.Configuration = measure(root)
	p.Features = p.features(identity)
	return nil
}

func schemasOf(identity *shadow.Identity) *Schemas {
	s := &Schemas{Served: []string{}, Local: []string{}, Missing: []string{}, Problems: []Problem{}}
	for _, source := range identity.Manifest().Sources {
		switch {
		case source.SHA256 == "":
			s.Missing = append(s.Missing, source.Name)
		case source.Local:
			s.Local = append(s.Local, source.Name)
		default:
			s.Served = append(s.Served, source.Name)
		}
	}
	for _, problem := range identity.Model.Problems {
		// A module that is missing is named once, not by all that import it.
		if !slices.Contains(s.Missing, problem.Module) && !strings.HasSuffix(problem.Cause, "module is missing") {
			s.Problems = append(s.Problems, Problem(problem))
		}
	}
	return s
}

func (p *prober) reasonsFor(signal string, identity *shadow.Identity, warned []string) (reasons []string) {
	has := identity.Capabilities.Has
	switch {
	case signal == "events":
		return nil
	case p.device.Sync.IgnoreEvents:
		reasons = append(reasons, "sync.signal turns events off")
	case !has(netconf.CapNotification):
		reasons = append(reasons, "the device sends no notifications")
	case !has(netconf.EventsNS) && identity.Model.ModuleByNamespace(netconf.EventsNS) == nil:
		reasons = append(reasons, "the device has no events for changes (ietf-netconf-notifications)")
	}
	if signal == "none" && p.device.Profile.For(identity.Capabilities).Probe.Request == "" {
		reasons = append(reasons, fmt.Sprintf("profile %s has no change probe", p.Profile))
	}
	return append(reasons, warned...)
}

func measure(root tree.Node) *Configuration {
	c := &Configuration{Bytes: len(root.XML())}
	opaque := map[OpaquePart]int{}
	var visit func(parent tree.Node)
	visit = func(parent tree.Node) {
		for member := range parent.Members() {
			for item := range member.Items() {
				if member.Kind() == tree.Opaque {
					path := strings.TrimSuffix(parent.Schema().String(), "/") + "/" + cmp.Or(item.Name().Local, "text()")
					opaque[OpaquePart{Path: path, Namespace: item.Name().Space}] += len(item.Value())
					continue
				}
				if visit(item); item.Kind() == tree.Entry {
					c.ListEntries++
				}
			}
		}
	}
	visit(root)
	c.Opaque = slices.AppendSeq([]OpaquePart{}, maps.Keys(opaque))
	for i, part := range c.Opaque {
		c.Opaque[i].Bytes = opaque[part]
		c.OpaqueBytes += opaque[part]
	}
	slices.SortFunc(c.Opaque, func(a, b OpaquePart) int {
		return cmp.Or(b.Bytes-a.Bytes, cmp.Compare(a.Path, b.Path), cmp.Compare(a.Namespace, b.Namespace))
	})
	return c
}

// warnings is a slog.Handler that keeps the warnings that have an error.
type warnings struct {
	mu    sync.Mutex
	texts []string
}

func (w *warnings) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelWarn }
func (w *warnings) WithAttrs([]slog.Attr) slog.Handler               { return w }
func (w *warnings) WithGroup(string) slog.Handler                    { return w }

func (w *warnings) Handle(_ context.Context, record slog.Record) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	for attr := range record.Attrs {
		if attr.Key == "error" {
			w.texts = append(w.texts, record.Message+": "+attr.Value.String())
		}
	}
	return nil
}

func (w *warnings) all() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.texts)
}
