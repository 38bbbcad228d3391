package gateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"reflect"
	"strconv"

	"ncgw/internal/codec"
	"ncgw/internal/config"
	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/push"
	"ncgw/internal/udpnotif"
	"ncgw/internal/xmlscan"
)

var mediaTypes = map[push.Encoding]udpnotif.MediaType{push.XML: udpnotif.XML, push.JSON: udpnotif.JSON, push.CBOR: udpnotif.CBOR}

// configured runs the subscriptions of the configuration file. Gateway.changing guards it.
type configured struct {
	outlets map[string]outlet // by the receiver's name
	feeds   map[feedKey]*feed
	sids    *codec.SIDs
	// closed are the senders that the configuration being put in force has no use for, by remote address.
	closed map[string]*udpnotif.Sender
}

type outlet struct {
	config.Receiver
	sender *udpnotif.Sender
}

// A feedKey has all that cannot change while a subscription runs.
type feedKey struct {
	id                     uint32
	device, user, receiver string
	publisher              uint32
	form                   push.Form
}

// A feed is one subscription to one device, for one receiver.
type feed struct {
	params   push.Params
	modified chan push.Params
	stop     context.CancelCauseFunc
	done     chan struct{}
}

// wanted also adopts the configuration's SIDs, unless they are equal to those in use.
func (c *configured) wanted(cfg *config.Config) map[feedKey]push.Params {
	if !reflect.DeepEqual(c.sids, cfg.SIDs) {
		c.sids = cfg.SIDs
	}
	publishers := make(map[string]uint32, len(cfg.Devices))
	for _, d := range cfg.Devices {
		publishers[d.Name] = d.PublisherID()
	}
	feeds := make(map[feedKey]push.Params)
	for _, s := range cfg.Subscriptions {
		form := push.Form{Encoding: s.Params.Encoding}
		if s.WithSIDs {
			form.SIDs = c.sids
		}
		for _, device := range s.Devices {
			for _, receiver := range s.Receivers {
				feeds[feedKey{s.ID, device, s.User, receiver, publishers[device], form}] = s.Params
			}
		}
	}
	return feeds
}

// withdraw ends what a configuration does not have. It comes before the fleet changes, so
// that receivers are told the true reason.
func (c *configured) withdraw(cfg *config.Config, cause error) {
	wanted, kept, used := c.wanted(cfg), make(map[string]bool), make(map[string]bool)
	for key := range wanted {
		used[key.receiver] = true
	}
	for _, receiver := range cfg.Receivers {
		old, known := c.outlets[receiver.Name]
		kept[receiver.Name] = known && used[receiver.Name] && old.Equal(receiver.Target)
	}
	var ending []*feed
	for key, f := range c.feeds {
		if _, stays := wanted[key]; !stays || !kept[key.receiver] {
			f.stop(cause)
			ending = append(ending, f)
			delete(c.feeds, key)
		}
	}
	for _, f := range ending {
		<-f.done
	}
	c.closed = make(map[string]*udpnotif.Sender)
	for name, o := range c.outlets {
		if !kept[name] {
			o.sender.Close()
			c.closed[o.Remote] = o.sender
			delete(c.outlets, name)
		}
	}
}

// enact starts or modifies the rest, after withdraw.
func (c *configured) enact(cfg *config.Config, fleet *datastore.Fleet, logger *slog.Logger) {
	if c.feeds == nil {
		c.feeds, c.outlets = make(map[feedKey]*feed), make(map[string]outlet)
	}
	receivers := make(map[string]config.Receiver)
	for _, receiver := range cfg.Receivers {
		receivers[receiver.Name] = receiver
	}
	for key, params := range c.wanted(cfg) {
		if f := c.feeds[key]; f != nil {
			if !reflect.DeepEqual(f.params, params) {
				f.params = params
				f.modified <- params
			}
			continue
		}
		if _, open := c.outlets[key.receiver]; !open {
			r := receivers[key.receiver]
			c.outlets[r.Name] = outlet{r, udpnotif.NewSender(r.Target, c.closed[r.Remote], logger.With("receiver", r.Name))}
		}
		c.feeds[key] = c.outlets[key.receiver].start(key, params, fleet, logger)
	}
}

func (o outlet) start(key feedKey, params push.Params, fleet *datastore.Fleet, logger *slog.Logger) *feed {
	ctx, stop := context.WithCancelCause(context.Background())
	f := &feed{params: params, modified: make(chan push.Params), stop: stop, done: make(chan struct{})}
	subscription := push.Configured{
		ID: key.id, Fleet: fleet, Device: key.device, User: key.user, Params: params, Modified: f.modified, Logger: logger,
		Receiver: push.Receiver{Name: o.Name, Encodings: []push.Encoding{key.form.Encoding}}, Instance: o.instanceXML(),
		Connect: func(ctx context.Context) (push.Link, error) { return o.connect(ctx, key) },
	}
	go func() {
		defer close(f.done)
		subscription.Keep(ctx)
	}()
	return f
}

func (o outlet) connect(ctx context.Context, key feedKey) (push.Link, error) {
	session, err := o.sender.Session(ctx)
	if err != nil {
		return push.Link{}, err
	}
	return push.Link{Lost: session.Lost(), Send: func(ctx context.Context, m *push.Message) error {
		err := session.Send(ctx, key.publisher, mediaTypes[key.form.Encoding], func(out io.Writer) error { return m.Write(out, key.form) })
		if errors.Is(err, udpnotif.ErrTooLarge) {
			return fmt.Errorf("%w: %w", push.ErrTooBig, err)
		}
		return err
	}}, nil
}

func (o outlet) instanceXML() string {
	host, port, _ := net.SplitHostPort(o.Remote)
	xml := xmlscan.Leaf("remote-address", host) + xmlscan.Leaf("remote-port", port)
	if o.Local.Addr().IsValid() {
		xml += xmlscan.Leaf("local-address", o.Local.Addr().String())
	}
	if o.Local.Port() != 0 {
		xml += xmlscan.Leaf("local-port", strconv.Itoa(int(o.Local.Port())))
	}
	if o.DTLS != nil {
		xml += "<dtls/>"
	}
	xml += xmlscan.Leaf("enable-segmentation", strconv.FormatBool(!o.Unsegmented)) + xmlscan.Leaf("max-segment-size", strconv.Itoa(o.SegmentSize))
	return `<udp-notif-receiver xmlns="` + netconf.UDPNotifNS + `">` + xml + "</udp-notif-receiver>"
}
