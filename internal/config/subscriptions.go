package config

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"path"
	"slices"
	"strconv"
	"time"

	"ncgw/internal/codec"
	"ncgw/internal/datastore"
	"ncgw/internal/push"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath/syntax"
	"ncgw/internal/yangpatch"
	"ncgw/policy"
)

// Subscription is a configured one (RFC 8639, section 2.5), to each of its devices.
type Subscription struct {
	ID uint32
	// Devices are the names that its patterns match.
	Devices   []string
	User      string
	Receivers []string
	Params    push.Params
	// WithSIDs is for CBOR.
	WithSIDs bool
}

// PublisherID is what UDP-notif knows the device by.
func (d Device) PublisherID() uint32 { return cmp.Or(d.Publisher, crc32.ChecksumIEEE([]byte(d.Name))) }

// subscribing is what has been decoded, and waits for the users and the devices to be known.
type subscribing struct {
	receivers     []*Receiver
	subscriptions []writtenSubscription
}

type writtenSubscription struct {
	Subscription
	patterns []string
	source   value
}

type encoding struct {
	push.Encoding
	withSIDs bool
}

var (
	encodings  = map[string]encoding{"xml": {push.XML, false}, "json": {push.JSON, false}, "cbor": {push.CBOR, false}, "cbor-sid": {push.CBOR, true}}
	datastores = map[string]datastore.Name{"running": datastore.Running, "operational": datastore.Operational}
	changes    = map[string]yangpatch.Operation{
		"create": yangpatch.Create, "delete": yangpatch.Delete, "insert": yangpatch.Insert, "move": yangpatch.Move, "replace": yangpatch.Replace,
	}
)

func (d *decoder) addSubscription(v value) error {
	s := writtenSubscription{source: v}
	params, id, sync, form := &s.Params, 0, true, encodings["json"]
	params.Datastore, params.UDPNotif = datastore.Running, true
	err := fields{
		"id":             set(&id, countUpTo(math.MaxInt32)),
		"devices":        listOf(&s.patterns, parsePattern),
		"user":           set(&s.User, parseLoginName),
		"receivers":      listOf(&s.Receivers, parseDeviceName),
		"encoding":       set(&form, oneOf(encodings)),
		"datastore":      set(&params.Datastore, oneOf(datastores)),
		"xpath-filter":   set(&params.Filter, parseXPathFilter),
		"subtree-filter": set(&params.Filter, parseSubtreeFilter),
		"on-change": fields{
			"dampening-period":   set(&params.Dampening, inCentiseconds(parseDuration)),
			"sync-on-start":      set(&sync, parseBool),
			"excluded-change":    listOf(&params.Excluded, oneOf(changes)),
			"with-etag":          set(&params.WithEtag, parseBool),
			"with-last-modified": set(&params.WithLastModified, parseBool),
		}.decode,
		"periodic": fields{
			"period":      set(&params.Period, inCentiseconds(parseTimeout)),
			"anchor-time": set(&params.Anchor, parseTime),
		}.decode,
	}.decode(v)
	if err == nil {
		err = v.requireAll("id", "devices", "user", "receivers")
	}
	if err != nil {
		return err
	}
	has := func(key string) bool { _, isSet := v.locate(key); return isSet }
	s.ID, s.WithSIDs, params.Encoding, params.SkipSync, params.OnChange = uint32(id), form.withSIDs, form.Encoding, !sync, has("on-change")
	switch periodic, _ := v.member("periodic"); {
	case has("on-change") == has("periodic"):
		return v.errorf("needs either on-change: {} or periodic: {period: DURATION}")
	case has("periodic") && params.Period == 0:
		return periodic.requireAll("period")
	case has("xpath-filter") && has("subtree-filter"):
		return v.errorf("xpath-filter cannot be combined with subtree-filter")
	case params.OnChange && params.Datastore != datastore.Running:
		return v.errorf("on-change is for running only; use periodic")
	case len(s.patterns) == 0 || len(s.Receivers) == 0:
		return v.errorf("devices and receivers each need an item")
	case slices.ContainsFunc(d.subscribing.subscriptions, func(other writtenSubscription) bool { return other.ID == s.ID }):
		return v.errorf("another subscription has the id %d", s.ID)
	}
	s.Receivers = slices.Compact(slices.Sorted(slices.Values(s.Receivers)))
	d.subscribing.subscriptions = append(d.subscribing.subscriptions, s)
	return nil
}

// resolveSubscriptions refuses those that could never run.
func (d *decoder) resolveSubscriptions(config *Config) error {
	for _, receiver := range d.subscribing.receivers {
		config.Receivers = append(config.Receivers, *receiver)
	}
	if len(d.subscribing.subscriptions) == 0 {
		return nil
	}
	users, err := policy.New(config.Users, config.Roles...)
	if err != nil {
		return d.root.errorf("%w", err)
	}
	audiences := make(map[string]*audience)
	for _, receiver := range config.Receivers {
		audiences[receiver.Name] = &audience{publishers: make(map[uint32]string)}
	}
	for _, s := range d.subscribing.subscriptions {
		devices, err := d.devicesOf(s, config, users)
		if err != nil {
			return err
		}
		for _, device := range devices {
			s.Devices = append(s.Devices, device.Name)
		}
		for _, name := range s.Receivers {
			if at, _ := s.source.locate("receivers"); audiences[name] == nil {
				return at.errorf("there is no receiver %s", name)
			} else if err := audiences[name].add(s.Subscription, devices); err != nil {
				return at.errorf("receiver %s %w", name, err)
			}
		}
		if at, _ := s.source.locate("encoding"); s.WithSIDs && config.SIDs == nil {
			if config.SIDs, err = codec.LoadSIDs(config.YangDirs); config.SIDs == nil {
				return at.errorf("%w", cmp.Or(err, errors.New("cbor-sid needs .sid files in yang-dirs")))
			}
		}
		config.Subscriptions = append(config.Subscriptions, s.Subscription)
	}
	return nil
}

func (d *decoder) devicesOf(s writtenSubscription, config *Config, users *policy.Policy) (devices []Device, err error) {
	if at, _ := s.source.locate("user"); !slices.ContainsFunc(config.Users, func(user policy.User) bool { return user.Name == s.User }) {
		return nil, at.errorf("there is no such user under users")
	}
	at, _ := s.source.locate("devices")
	for _, device := range config.Devices {
		if !slices.ContainsFunc(s.patterns, func(pattern string) bool { matched, _ := path.Match(pattern, device.Name); return matched }) {
			continue
		}
		switch denial := users.Authorize(s.User, device.Name, policy.Read); {
		case denial != nil:
			d.warn(at, "left out: %v", denial)
		case !device.Features.Subscriptions:
			d.warn(at, "left out: device %s has features.subscriptions off", device.Name)
		case !s.Params.OnChange && s.Params.Period < device.Push.MinPeriod:
			return nil, s.source.errorf("the period is below the push.min-period of device %s, %v", device.Name, device.Push.MinPeriod)
		default:
			devices = append(devices, device)
		}
	}
	if len(devices) == 0 {
		d.warn(at, "the subscription has no device")
	}
	return devices, nil
}

// An audience is what one receiver is sent.
type audience struct {
	encoding   encoding
	publishers map[uint32]string
}

func (a *audience) add(s Subscription, devices []Device) error {
	wanted := encoding{s.Params.Encoding, s.WithSIDs}
	if a.encoding = cmp.Or(a.encoding, wanted); a.encoding != wanted {
		return errors.New("has another encoding in an earlier subscription, and UDP-notif allows it only one")
	}
	for _, device := range devices {
		if other := a.publishers[device.PublisherID()]; other != "" && other != device.Name {
			return fmt.Errorf("could not tell devices %s and %s apart; give one of them another publisher-id", other, device.Name)
		}
		a.publishers[device.PublisherID()] = device.Name
	}
	return nil
}

func parsePublisherID(text string) (uint32, error) {
	id, err := strconv.ParseUint(text, 10, 32)
	if err != nil || id == 0 {
		return 0, errors.New("expected a whole number from 1 to 4294967295")
	}
	return uint32(id), nil
}

func parsePattern(text string) (string, error) {
	if _, err := path.Match(text, ""); err != nil {
		return "", errors.New("expected a device's name, or a pattern such as edge-*")
	}
	return text, nil
}

func parseTime(text string) (time.Time, error) {
	at, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return at, errors.New("expected a date and time such as 2026-01-31T12:00:00Z")
	}
	return at.UTC(), nil
}

// inCentiseconds refuses what YANG-Push cannot state.
func inCentiseconds(parse func(string) (time.Duration, error)) func(string) (time.Duration, error) {
	const unit = 10 * time.Millisecond
	return func(text string) (time.Duration, error) {
		duration, err := parse(text)
		if err == nil && (duration%unit != 0 || duration/unit > math.MaxUint32) {
			return 0, errors.New("must be a multiple of 10ms, and at most 497d")
		}
		return duration, err
	}
}

func parseXPathFilter(text string) (datastore.Filter, error) {
	if _, err := syntax.Parse(text); err != nil {
		return datastore.Filter{}, err
	}
	holders, err := xmlscan.ParseFragment(xmlscan.Leaf("filter", text))
	if err != nil {
		return datastore.Filter{}, errors.New("holds a character that XML cannot")
	}
	return datastore.XPathIn(holders[0]), nil
}

func parseSubtreeFilter(text string) (datastore.Filter, error) {
	holders, err := xmlscan.ParseFragment("<filter>" + text + "</filter>")
	if err != nil || len(holders) != 1 || len(holders[0].Children) == 0 {
		return datastore.Filter{}, errors.New(`expected well-formed XML elements, such as <system xmlns="urn:example"/>`)
	}
	return datastore.Filter{Holder: holders[0]}, nil
}
