package config

import (
	"slices"
	"testing"
	"time"
)

const sharedKeys = `device-defaults:
  username: ncgw
  password-file: nms.secret
  known-hosts-file: known_hosts
  port: 22
  secrets: [//community]
  sync: {serve-stale: true, audit-interval: 1m}
  profile: {name: junos, ssh: {ciphers: [aes128-cbc], macs: [hmac-sha1]}}
  pass-through: {role: viewer, users: [bob]}
`

func TestDeviceDefaults(t *testing.T) {
	enterSite(t)
	// The defaults may come below the devices.
	config := mustLoad(t, oneUser+`devices:
  - {name: plain, address: 192.0.2.1, sync: , secrets: }
  - name: own
    address: 192.0.2.2:830
    key-file: r1.key
    known-hosts-file: none
    pass-through: none
    secrets: [//key]
    sync: {audit-interval: 2m}
    profile: iosxe
  - {name: deep, address: "2001:db8::1", port: 2022, profile: {ssh: {ciphers: [3des-cbc]}}, pass-through: {users: [eve]}}
`+sharedKeys)
	plain, own, deep := config.Devices[0], config.Devices[1], config.Devices[2]
	ownProfile, deepProfile := own.Profile.For(nil), deep.Profile.For(nil)
	for claim, holds := range map[string]bool{
		"a device inherits":            plain.String() == "plain (ncgw@192.0.2.1:22)" && plain.Password == secret && plain.KnownHostsFile != "" && plain.PassThrough != nil,
		"an empty key changes nothing": plain.Sync.AuditInterval == time.Minute && len(plain.Secrets) == 1,
		"a credential replaces all":    own.Password == "" && own.Signer != nil,
		"an address keeps its port":    own.Address == "192.0.2.2:830" && deep.Address == "[2001:db8::1]:2022",
		"none declines":                own.KnownHostsFile == "" && own.PassThrough == nil,
		"secrets add up":               slices.Equal(own.Secrets, []string{"//key", "//community"}),
		"sections merge":               own.Sync == Sync{AuditInterval: 2 * time.Minute, ServeStale: true} && deep.PassThrough.Role == "viewer",
		"a profile's name merges":      ownProfile.Name == "iosxe" && slices.Equal(ownProfile.SSH.Ciphers, []string{"aes128-cbc"}),
		"lists replace":                slices.Equal(deepProfile.SSH.Ciphers, []string{"3des-cbc"}) && slices.Equal(deep.PassThrough.Users, []string{"eve"}),
		"merging goes deep":            deepProfile.Name == "junos" && slices.Equal(deepProfile.SSH.MACs, []string{"hmac-sha1"}),
	} {
		if !holds {
			t.Error("not so:", claim)
		}
	}
}

func TestDefaultsMayBeIncomplete(t *testing.T) {
	enterSite(t)
	const defaults = "device-defaults: {pass-through: {role: viewer}}\n"
	mustLoad(t, minimal+"    pass-through: {any-user: true}\n"+defaults)
	_, err := load(t, minimal+defaults)
	wantError(t, err, "ncgw.yaml:10: device-defaults.pass-through: admits nobody")
}

func TestErrorsInDefaults(t *testing.T) {
	enterSite(t)
	for text, want := range map[string]string{
		"device-defaults: {name: x}":                            "10: device-defaults.name: devices cannot share this key",
		"device-defaults: {listen: ':1'}":                       "10: device-defaults.listen: devices cannot share this key",
		"device-defaults: [a]":                                  "10: device-defaults: expected keys with values",
		"device-defaults: {key-file: absent}":                   "10: device-defaults.key-file: ",
		"device-defaults: {password: " + secret + "}":           "10: device-defaults.password: unknown key; passwords are kept out",
		"    sync: {}\ndevice-defaults:\n  sync: {signal: red}": "12: device-defaults.sync.signal: expected one of",
		"    sync: {signal: red}\n" + sharedKeys:                "10: devices[0].sync.signal: expected one of",
		"    port: 65536":                                       "10: devices[0].port: expected a whole number from 1 to 65535",
	} {
		_, err := load(t, minimal+text)
		wantError(t, err, "ncgw.yaml:"+want)
	}
}
