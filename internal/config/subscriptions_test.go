package config

import (
	"slices"
	"strings"
	"testing"
)

func TestSubscriptions(t *testing.T) {
	enterSite(t)
	writeCertificate(t, 0)
	// The last two names have the same CRC-32.
	const text = oneUser + `device-defaults: {username: u, key-file: r1.key}
devices:
  - {name: r1, address: 192.0.2.1}
  - {name: r2, address: 192.0.2.2, features: {subscriptions: false}}
  - {name: plumless, address: 192.0.2.3}
  - {name: buckeroo, address: 192.0.2.4, publisher-id: 7}
receivers:
  - {name: a, remote-address: "::1", remote-port: 9}
  - {name: b, remote-address: c.example, remote-port: 9, local-port: 8, dtls: {ca-file: tls.crt}}
subscriptions:
  - {id: 1, devices: ["*"], user: nms, receivers: [a, b], on-change: {}}
  - {id: 2, devices: [r?], user: nms, receivers: [a], periodic: {period: 1s}}
`
	config := mustLoad(t, text)
	if got := config.Subscriptions[0].Devices; !slices.Equal(got, []string{"r1", "plumless", "buckeroo"}) || len(config.Subscriptions[1].Devices) != 1 {
		t.Errorf("%+v", config.Subscriptions)
	}
	again := mustLoad(t, text).Receivers
	if a, b := config.Receivers[0], config.Receivers[1]; a.Remote != "[::1]:9" || b.DTLS.ServerName != "c.example" || !b.Equal(again[1].Target) || b.Equal(a.Target) {
		t.Errorf("%+v", config.Receivers)
	}
	for _, c := range [][3]string{
		{", publisher-id: 7", "", "plumless and buckeroo apart"},
		{"id: 2", "id: 1", "another subscription"},
		{"id: 2", "id: 2, encoding: xml", "only one"},
		{"id: 1", "id: 1, encoding: cbor-sid", "needs .sid files"},
		{"id: 1", "id: 1, datastore: operational", "running only"},
		{"id: 1", "id: 1, xpath-filter: '/a['", "xpath-filter"},
		{"id: 1", "id: 1, subtree-filter: <a>", "well-formed"},
		{"id: 1", "id: 1, subtree-filter: <a/>, xpath-filter: /a", "cannot be combined"},
		{", on-change: {}", "", "either on-change"},
		{"{period: 1s}", "{}", "period: missing"},
		{"period: 1s", "period: 10ms", "push.min-period"},
		{"period: 1s", "period: 105ms", "multiple of 10ms"},
		{"user: nms", "user: ann", "no such user"},
		{"[a, b]", "[c]", "no receiver c"},
		{"[r?]", "['r[']", "pattern"},
		{"name: b,", "name: a,", "has this name"},
		{"c.example", "'::1'", "would clash"},
		{"c.example", "'c.example:9'", "without brackets or a port"},
		{"name: a,", "name: a, local-port: 8,", "same local-port"},
		{"name: a,", "name: a, local-address: 127.0.0.1,", "both be IPv4"},
		{"name: a,", "name: a, max-segment-size: 16,", "from 64"},
		{"name: b,", "name: b, max-segment-size: 9000,", "with DTLS"},
		{"{ca-file: tls.crt}", "", "ca-file: missing"},
		{"ca-file: tls.crt", "ca-file: tls.key", "no certificate"},
	} {
		if _, err := load(t, strings.Replace(text, c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s: got %v, want %s", c[1], err, c[2])
		}
	}
}
