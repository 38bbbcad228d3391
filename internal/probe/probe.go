// Package probe finds out what the gateway can do with a device, or what keeps
// it out. It changes nothing on the device, and nothing in the data directory.
package probe

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"ncgw/internal/config"
	"ncgw/internal/device"
	"ncgw/internal/gateway"
	"ncgw/shadow"
)

const goodbyeTimeout = 5 * time.Second

type prober struct {
	Findings
	config  *config.Config
	device  config.Device
	scratch string
	options shadow.Options
}

// Run probes one device of a configuration, and calls loggedIn before the part
// that can take minutes. An error is none of the device's doing.
func Run(ctx context.Context, cfg *config.Config, d config.Device, loggedIn func()) (findings Findings, err error) {
	p := &prober{config: cfg, device: d, options: gateway.ShadowOptions(cfg, d)}
	p.Address, p.Username = d.Address, d.Username
	if p.scratch, err = os.MkdirTemp("", "ncgw-probe-"); err != nil {
		return findings, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(p.scratch)) }()

	if err = p.connect(ctx); err == nil && p.Failure == nil {
		loggedIn()
		err = p.survey(ctx)
	}
	if ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	return p.Findings, err
}

// connect opens one session and closes it. Unlike a shadow it never tries again,
// so that a wrong password costs the account one attempt.
func (p *prober) connect(ctx context.Context) error {
	target := p.options.Target
	keyFile := target.KnownHostsFile
	hasKeyOnFile, err := p.pinInScratch(target)
	if err != nil {
		return err
	}
	witness := new(device.Witness)
	session, err := target.Open(ctx, device.SessionOptions{Control: true, Witness: witness})
	seen := witness.Testimony()
	p.SSHServer = parseOpening(seen.Received).version
	if key := seen.HostKey; key != nil {
		p.HostKey = &HostKey{
			Type: key.Type(), Fingerprint: ssh.FingerprintSHA256(key), KnownHostsLine: knownhosts.Line([]string{target.Address}, key),
			Known: hasKeyOnFile() && seen.Stage != device.CheckingKey,
		}
	}
	if err != nil {
		p.Failure = p.explain(err, seen, target.KnownHostsFile, keyFile)
		return nil
	}
	defer session.Close()
	p.Profile, p.ProfileIsSet, p.Capabilities = session.Profile().Name, p.device.Profile.Name != "", session.Capabilities()
	ctx, cancel := context.WithTimeout(ctx, goodbyeTimeout)
	defer cancel()
	_ = session.Do(ctx, "<close-session/>") // some devices just hang up
	return nil
}

// pinInScratch lets a target that pins keys do so in a copy of its file. The
// result tells afterwards whether it had no need to.
func (p *prober) pinInScratch(target *device.Target) (unchanged func() bool, err error) {
	if !target.PinHostKey {
		return func() bool { return true }, nil
	}
	var pinned []byte
	if p.config.DataDir != "" {
		if pinned, err = os.ReadFile(target.KnownHostsFile); err != nil && !errors.Is(err, os.ErrNotExist) {
			return nil, fmt.Errorf("reading the pinned host key: %w", err)
		}
	}
	target.KnownHostsFile = filepath.Join(p.scratch, "known_hosts")
	return func() bool {
		info, err := os.Stat(target.KnownHostsFile)
		return err == nil && info.Size() == int64(len(pinned))
	}, os.WriteFile(target.KnownHostsFile, pinned, 0o600)
}
