package gateway

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"ncgw/internal/config"
	"ncgw/internal/control"
	"ncgw/internal/datastore"
)

// Run serves a configuration file until ctx ends, and reloads it at each SIGHUP.
func Run(ctx context.Context, file string, log io.Writer) error {
	// A signal during the start, or during a reload, is kept for afterwards.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	cfg, err := config.Load(file)
	if err != nil {
		return err
	}
	logger := NewLogger(log, cfg.Log)
	warnOf(cfg, logger)
	g, err := start(ctx, cfg, file, logger)
	if err != nil {
		return err
	}
	go func() {
		for {
			select {
			case <-hangups:
				g.Reload()
			case <-ctx.Done():
				return
			}
		}
	}()
	<-ctx.Done()
	g.logger.Info("stopping")
	return g.Close()
}

// Reload puts the configuration file in force, whole or not at all.
func (g *Gateway) Reload() control.Reload {
	g.changing.Lock()
	defer g.changing.Unlock()
	result, err := g.reload()
	if result.Time = time.Now().UTC(); err != nil {
		result.Error = err.Error()
	}
	g.lastReload.Store(&result)
	g.metrics.CountReload(err)
	if err != nil {
		g.logger.Error("reload refused; the old configuration stays", "error", err)
		return result
	}
	if result.NeedsRestart != nil {
		g.logger.Warn("some keys keep their old values until a restart", "keys", strings.Join(result.NeedsRestart, ", "))
	}
	g.logger.Info("configuration reloaded", "devices", g.deviceCount(), "added", len(result.Added), "changed", len(result.Changed), "removed", len(result.Removed))
	return result
}

func (g *Gateway) awaitReload() {
	g.changing.Lock()
	defer g.changing.Unlock()
}

func warnOf(cfg *config.Config, logger *slog.Logger) {
	for _, warning := range cfg.Warnings {
		logger.Warn("the configuration may not be as meant", "warning", warning.Error())
	}
}

func (g *Gateway) reload() (result control.Reload, err error) {
	switch {
	case g.stopping.Load():
		return result, datastore.ErrStopping
	case g.file == "":
		return result, errors.New("only a gateway that ncgw serve started can reload")
	}
	cfg, err := config.Load(g.file)
	if err != nil {
		return result, err
	}
	warnOf(cfg, g.logger)
	next, err := g.prepare(cfg)
	if err != nil {
		return result, err
	}
	setLevel(g.logger, cfg.Log.Level)
	added, changed, removed := namesOf(next.added), namesOf(next.reopened), namesOf(next.removed)
	if g.node != nil {
		added, changed, removed = g.node.changes(cfg.Devices)
	}
	g.commit(next)
	return control.Reload{Added: sorted(added), Changed: sorted(changed), Removed: sorted(removed), NeedsRestart: needsRestart(g.config, cfg)}, nil
}

func (g *Gateway) deviceCount() int {
	if g.node != nil {
		return len(g.node.Member.Devices())
	}
	return len(g.devices)
}

func sorted(names []string) []string { return slices.Sorted(slices.Values(names)) }

func namesOf(devices []servedDevice) (names []string) {
	for _, d := range devices {
		names = append(names, d.Name)
	}
	return names
}
