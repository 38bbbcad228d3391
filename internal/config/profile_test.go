package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ncgw/internal/profile"
)

func deviceWith(t *testing.T, keys string) (*Device, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "ncgw.yaml")
	text := "devices:\n  - {name: r, address: r, username: u, password-file: p,\n     " + keys + "}\n"
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	file, err := decodeFile(path)
	if err != nil {
		return nil, err
	}
	return file.devices[0], nil
}

func TestAProfileIsOverriddenFieldByField(t *testing.T) {
	junosHello := []string{"http://xml.juniper.net/netconf/junos/1.0"}
	builtin := profile.Choice{}.For(junosHello)
	for keys, holds := range map[string]func(*profile.Profile) bool{
		"profile: sros":              func(p *profile.Profile) bool { return p.Name == "sros" },
		"profile: {name: huawei}":    func(p *profile.Profile) bool { return p.Continuation == profile.ContinueGetNext },
		"profile: auto":              func(p *profile.Profile) bool { return p == builtin },
		"profile: {moves: replace}":  func(p *profile.Profile) bool { return p.Name == "junos" && p.Moves == profile.MovesReplace },
		"profile: {read-rpcs: [a*]}": func(p *profile.Profile) bool { return p.OnlyReads("ab") && !p.OnlyReads("get-configuration") },
		"profile: {lists: []}":       func(p *profile.Profile) bool { return len(p.Lists) == 0 && len(p.LeafLists) > 0 },
		"profile: {lists: [{path: //a, keys: [k, l]}]}": func(p *profile.Profile) bool {
			return len(p.Lists) == len(builtin.Lists)+1 && fmt.Sprint(p.Lists[0]) == "{//a [k l] false}"
		},
		"profile: {probe: {resolution: 2s}}": func(p *profile.Profile) bool {
			return p.Probe.Resolution == 2*time.Second && p.Probe.Request == builtin.Probe.Request
		},
		`profile: {probe: {request: "<?xml version='1.0'?> <ask/> ", element: //id, attribute: none}}`: func(p *profile.Profile) bool {
			return p.Probe.Request == "<ask/>" && p.Probe.Attribute == ""
		},
		"profile: {channel: {command: none}, framing: {pad-boundary: none}, release-pattern: none}": func(p *profile.Profile) bool {
			return p.Channel == profile.Channel{Subsystem: "netconf"} && p.Framing == profile.Framing{Chunked: true} && p.ReleasePattern == nil
		},
	} {
		device, err := deviceWith(t, keys)
		if err != nil {
			t.Errorf("%s: %v", keys, err)
		} else if p := device.Profile.For(junosHello); !holds(p) {
			t.Errorf("%s gives %+v", keys, p)
		}
	}
}

func TestABadProfileIsRefusedByKey(t *testing.T) {
	for keys, want := range map[string]string{
		"profile: cisco": "3: devices[0].profile: expected auto, confd, generic",
		"profile: {ssh: {ciphers: [aes256-cbc]}}":      "profile.ssh.ciphers[0]: the gateway does not have this algorithm; it has aes128-gcm",
		"profile: {ssh: {host-keys: [ssh-dss]}}":       "does not have this algorithm",
		"profile: {move: yang}":                        `did you mean "moves"`,
		"profile: {probe: {request: <a>}}":             "malformed XML",
		"profile: {probe: {request: <rpc/>}}":          "without <rpc>",
		"profile: {probe: {request: <a/>}}":            "a request needs an element",
		"profile: {ignored-paths: [a/b]}":              "starts with /",
		"profile: {secret-paths: [a]}":                 "profile.secret-paths[0]",
		"profile: {lists: [{path: /a}]}":               "lists[0].keys: expected one key or more",
		"profile: {lists: [{path: /a, keys: [k, k]}]}": "each once",
		"profile: {lists: [{keys: [k]}]}":              "lists[0].path: missing",
		"profile: {release-pattern: '('}":              "regular expression",
		"profile: {framing: {pad-boundary: 3}}":        "at least 64",
		"profile: {volatile-attributes: ['j:stamp']}":  "without a prefix",
	} {
		if _, err := deviceWith(t, keys); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}
