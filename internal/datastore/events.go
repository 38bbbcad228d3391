package datastore

import (
	"context"
	"errors"
	"time"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/txidlog"
)

// Listening says where a device's events go.
type Listening struct {
	// Since asks for a replay, unless it is zero.
	Since time.Time
	// Notify gets what the user may see of each notification. It must not block.
	Notify func(message []byte)
	// Lost is called if the device session ends by itself.
	Lost func(cause error)
}

// DeviceNotifies reports whether the device itself takes create-subscription.
func (v *Viewer) DeviceNotifies() bool { return v.client.DeviceHas(netconf.CapNotification) }

// Listen subscribes to the device's NETCONF stream, on a session of its own. If the
// device refuses a replay, it listens without one.
func (v *Viewer) Listen(ctx context.Context, l Listening) (stop func(), replays bool, err error) {
	c := v.client.twin(ClientOptions{Notify: l.Notify, Lost: l.Lost})
	session, err := c.session(ctx)
	if err != nil {
		return nil, false, err
	}
	subscribe := func(parameters string) error {
		return session.Do(ctx, `<create-subscription xmlns="`+netconf.NotificationNS+`">`+parameters+"</create-subscription>")
	}
	if replays = !l.Since.IsZero(); replays {
		err = subscribe(xmlscan.Leaf("startTime", l.Since.UTC().Format(time.RFC3339Nano)))
		replays = !errors.As(err, new(*device.Refusal))
	}
	if !replays {
		err = subscribe("")
	}
	if err != nil {
		c.hangUp()
		return nil, false, err
	}
	return c.hangUp, replays, nil
}

// ConfigEdit is an <edit> of netconf-config-change (RFC 6470).
type ConfigEdit struct {
	// Target is empty for the root.
	Target    tree.Path
	Operation string
}

// ConfigEdits returns those of a record that the user may be told of. The record must show its secrets.
func (v *Viewer) ConfigEdits(record txidlog.Record) (edits []ConfigEdit) {
	c, told := v.client, make(map[string]bool)
	for _, change := range record.Changes {
		path := tree.Enclosing(c.offer.Model, change.Path, nil)
		exact := len(path) > 0 && path.String() == change.Path
		if c.Conceals() && !c.seesChange(path, exact, change) {
			continue
		}
		edit := ConfigEdit{path, change.Op}
		switch {
		case exact && path.Last().Schema != nil && path.Last().Schema.Kind != schema.LeafList && change.Op != string(tree.Move):
		case exact && change.Op != string(tree.Move):
			// An instance-identifier cannot name a whole leaf-list, or data without a schema.
			edit = ConfigEdit{path.Parent(), "merge"}
		default:
			edit.Operation = "merge"
		}
		if key := edit.Operation + edit.Target.String(); !told[key] {
			told[key], edits = true, append(edits, edit)
		}
	}
	return edits
}

func (c *Client) seesChange(path tree.Path, exact bool, change txidlog.Change) bool {
	tellable := len(c.lens.Tellable(path)) == len(path)
	switch {
	case c.lens.IsOpen(tree.RegionOf(path)):
		return true
	case !c.lens.MaySee(path):
		return false
	case !c.lens.Hides():
		return tellable
	case !exact || path.Last().Schema == nil:
		return false
	}
	step := path.Last()
	if step.Schema.Kind != schema.Container && step.Schema.Kind != schema.List {
		return tellable && c.lens.ViewAt(path, stubAt(step)).Exists()
	}
	if change.Op == string(tree.Move) {
		return c.lens.ViewAt(path, stubAt(step)).Exists()
	}
	// A node that the role reads only in part may hold nothing of that part.
	for _, xml := range []*string{change.Old, change.New} {
		if xml == nil {
			continue
		}
		if holder, err := tree.Parse(step.Schema.Parent, *xml); err == nil && c.lens.ViewAt(path, holder.Child(step)).Exists() {
			return true
		}
	}
	return false
}

// stubAt returns a node without content for a step.
func stubAt(step tree.Step) tree.Node {
	switch step.Schema.Kind {
	case schema.List, schema.Container:
		return step.Bare()
	case schema.LeafList:
		return tree.NewLeafList(step.Schema, []tree.Node{tree.NewLeaf(step.Schema, "", nil)})
	case schema.Leaf:
		return tree.NewLeaf(step.Schema, "", nil)
	default:
		return tree.NewVerbatim(step.Schema, &xmlscan.Element{Tag: xmlscan.Tag{Name: xmlscan.Name{Space: step.Schema.Namespace(), Local: step.Schema.Name}}})
	}
}
