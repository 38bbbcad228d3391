package restconf

import (
	"net/http"
	"slices"
	"strings"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
)

// conditions are those of RFC 9110, section 13, in a request's headers.
type conditions http.Header

func (c conditions) given(name string) bool { return len(c[name]) > 0 }

// bindWrite reports whether a write depends on any of them.
func (c conditions) bindWrite() bool {
	return c.given("If-Match") || c.given("If-None-Match") || c.given("If-Unmodified-Since")
}

// etag has the view last, since a role's rights decide what it has in its cache.
func etag(version datastore.Version, e encoding) string {
	if version.View != "" {
		return `"` + version.Etag + "-" + string(e) + "." + version.View + `"`
	}
	return `"` + version.Etag + "-" + string(e) + `"`
}

// lists reports whether a header has "*", or a tag that fits.
// The gateway's tags hold no comma, so splitting another's does no harm.
func (c conditions) lists(name string, weakly bool, fits func(tag string) bool) bool {
	for tag := range strings.SplitSeq(strings.Join(c[name], ","), ",") {
		if tag = strings.TrimSpace(tag); weakly {
			tag = strings.TrimPrefix(tag, "W/")
		}
		if tag == "*" || fits(tag) {
			return true
		}
	}
	return false
}

// names takes the tag of any encoding and view for the version.
func (c conditions) names(name string, version datastore.Version, weakly bool) bool {
	return c.lists(name, weakly, func(tag string) bool {
		_, version.View, _ = strings.Cut(strings.TrimSuffix(tag, `"`), ".")
		return version.Etag != "" && slices.ContainsFunc(encodings, func(e encoding) bool { return tag == etag(version, e) })
	})
}

func failedCondition(format string, args ...any) error {
	return netconf.Errorf(netconf.Protocol, netconf.OperationFailed, format, args...).WithAppTag(netconf.PreconditionFailed)
}

// requireUnchanged judges If-Match and If-Unmodified-Since.
func (c conditions) requireUnchanged(exists bool, version datastore.Version) error {
	switch {
	case c.given("If-Match") && !exists:
		return failedCondition("If-Match needs the resource to exist, and it does not")
	case c.given("If-Match") && !c.names("If-Match", version, false):
		return failedCondition("If-Match does not name the resource's ETag")
	case c.given("If-Match") || !c.given("If-Unmodified-Since"):
		return nil
	}
	// HTTP would have a malformed date ignored, and with it the client's protection.
	date, err := http.ParseTime(c["If-Unmodified-Since"][0])
	if err != nil {
		return invalid("If-Unmodified-Since is no HTTP date")
	}
	if !version.UnchangedSince(date) {
		return failedCondition("the resource has changed since If-Unmodified-Since, or a date cannot tell; If-Match can")
	}
	return nil
}

// permitWrite judges a target, whose schema is nil for the datastore.
func (c conditions) permitWrite(of *schema.Node, exists bool, version datastore.Version) error {
	// What is unset is read as its defaults, with a tag that the client may bring back.
	readable := exists || of != nil && (of.Kind == schema.Leaf && len(of.Defaults) > 0 ||
		of.Kind == schema.Container && !of.Presence && http.Header(c).Get("If-Match") != "*")
	if err := c.requireUnchanged(readable, version); err != nil {
		return err
	}
	if exists && c.names("If-None-Match", version, true) {
		return failedCondition("If-None-Match names the resource as it is")
	}
	return nil
}

// cached returns the encoding, of some, in which the client has the version already.
func (c conditions) cached(version datastore.Version, among []encoding) (encoding, bool) {
	if c.given("If-None-Match") {
		for _, e := range among {
			if c.lists("If-None-Match", true, func(tag string) bool { return version.Etag != "" && tag == etag(version, e) }) {
				return e, true
			}
		}
		return "", false
	}
	date, err := http.ParseTime(http.Header(c).Get("If-Modified-Since"))
	return among[0], err == nil && version.UnchangedSince(date)
}

func (x *exchange) setVersion(version datastore.Version, e encoding) {
	if version.Etag != "" {
		x.reply.header().Set("ETag", etag(version, e))
		x.reply.header().Set("Last-Modified", version.Date.UTC().Format(http.TimeFormat))
	}
}
