package gateway

import (
	"reflect"
	"regexp"
	"slices"
	"strings"

	"ncgw/internal/config"
	"ncgw/internal/profile"
)

// sameDevice reports whether a device can go on as it is under other settings.
func sameDevice(a, b config.Device) bool { return reflect.DeepEqual(essenceOf(a), essenceOf(b)) }

// essence is a device's settings in a form that can be compared.
type essence struct {
	settings  config.Device
	publicKey []byte
	profiles  []*profile.Profile
}

func essenceOf(d config.Device) (e essence) {
	if d.Signer != nil {
		e.publicKey = d.Signer.PublicKey().Marshal()
	}
	// Overrides are functions, so they are compared by what they make of each profile.
	names := []string{d.Profile.Name}
	if d.Profile.Name == "" {
		names = profile.Names()
	}
	for _, name := range names {
		e.profiles = append(e.profiles, profile.Choice{Name: name, Overrides: d.Profile.Overrides}.For(nil))
	}
	d.Signer, d.Profile.Overrides = nil, nil
	// These belong to the doors and the policy.
	d.Listen, d.HTTPListen, d.PassThrough = "", "", nil
	d.Publisher = 0 // and this to the configured subscriptions
	e.settings = d
	return e
}

func sameCluster(a, b *config.Cluster) bool {
	if a == nil || b == nil {
		return a == b
	}
	// A pool holds functions, which are never deeply equal.
	left, right := *a, *b
	left.Authorities, right.Authorities = nil, nil
	return reflect.DeepEqual(left, right) && a.Authorities.Equal(b.Authorities)
}

// needsRestart names the keys whose new values a reload cannot put in force.
func needsRestart(running, wanted *config.Config) (keys []string) {
	for key, same := range map[string]bool{
		"cluster":                 sameCluster(running.Cluster, wanted.Cluster),
		"data-dir":                running.DataDir == wanted.DataDir,
		"yang-dirs":               slices.Equal(running.YangDirs, wanted.YangDirs),
		"netconf.listen":          running.Listen == wanted.Listen,
		"http.listen":             running.HTTP.Listen == wanted.HTTP.Listen,
		"http.trace-url":          running.HTTP.TraceURL == wanted.HTTP.TraceURL,
		"telemetry.otlp-endpoint": running.Telemetry.Endpoint == wanted.Telemetry.Endpoint,
		"telemetry.otlp-protocol": running.Telemetry.Protocol == wanted.Telemetry.Protocol,
		"log.format":              running.Log.JSON == wanted.Log.JSON,
	} {
		if !same {
			keys = append(keys, key)
		}
	}
	wantedLimits := reflect.ValueOf(wanted.Limits)
	for field, value := range reflect.ValueOf(running.Limits).Fields() {
		if !value.Equal(wantedLimits.FieldByIndex(field.Index)) {
			keys = append(keys, "limits."+keyOf(field.Name))
		}
	}
	slices.Sort(keys)
	return keys
}

var wordBoundary = regexp.MustCompile(`([a-z])([A-Z])`)

// keyOf turns MaxXPathSteps into max-xpath-steps.
func keyOf(field string) string {
	return strings.ToLower(wordBoundary.ReplaceAllString(field, "$1-$2"))
}
