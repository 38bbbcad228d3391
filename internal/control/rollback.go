package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"

	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/internal/history"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

// Rollback is a request to undo something on one device.
type Rollback struct {
	Subject
	history.Undo
	// User and ClientID are for the log.
	User, ClientID string
}

// Planned is what a rollback would do.
type Planned struct {
	history.Plan
	// Stopped says that the plan is for the last version on record, and cannot be carried out.
	Stopped bool `json:"-" cbor:"stopped"`
}

// RolledBack is the answer of ncgw rollback.
type RolledBack struct {
	history.Plan
	Applied bool `json:"applied"`
	// Txid and TraceID are those of the change that the rollback made.
	Txid    string `json:"txid,omitempty"`
	TraceID string `json:"trace-id,omitempty"`
}

// approved is a Rollback with the plan that its user saw.
type approved struct {
	Rollback
	Shown history.Plan
}

var (
	planCall     = call[Rollback, Planned]{"/rollback/plan", planRollback}
	rollbackCall = call[approved, RolledBack]{"/rollback", applyRollback}
)

// PlanRollback changes nothing on the device.
func PlanRollback(ctx context.Context, place Place, r Rollback) (Planned, error) {
	return planCall.one(ctx, place, r)
}

// ApplyRollback carries out a plan, unless the device has changed since that was made.
func ApplyRollback(ctx context.Context, place Place, r Rollback, plan history.Plan) (done RolledBack, err error) {
	// A time might name another version by now.
	r.Device, r.Point = plan.Device, history.Point{Txid: cmp.Or(plan.To.Txid, plan.Change.Txid)}
	shown := history.Plan{From: plan.From, Digest: plan.Digest}
	err = rollbackCall.ask(ctx, place, approved{r, shown}, func(item RolledBack) error {
		done = item
		return nil
	})
	switch {
	case done.Applied:
		done.Plan = plan
		return done, nil
	case errors.Is(err, errStopped):
		err = fmt.Errorf("%w, so nothing was changed; start it with ncgw serve", err)
	case errors.Is(err, errBrokeOff), ctx.Err() != nil:
		err = fmt.Errorf("the rollback was asked for, and no answer came (%w); ncgw log --device %s --limit 1 shows whether it was made", err, plan.Device)
	}
	return RolledBack{Plan: plan}, err
}

// A rollbackSession is a plan, made on a session with the device that can carry it out.
type rollbackSession struct {
	client  *datastore.Client
	running history.Snapshot
	plan    history.Plan
	want    tree.Node
}

func (r Rollback) withSession(ctx context.Context, d lentDevice, archive history.Archive, use func(rollbackSession) error) (err error) {
	var s rollbackSession
	if s.client, err = d.served.NewLocalClient(ctx, r.User); err != nil {
		return err
	}
	defer s.client.Close(ctx, nil)
	identity, err := d.served.Shadow.Identity(ctx)
	if err != nil {
		return err
	}
	s.running.Model = identity.Model
	if s.running.Root, err = d.served.Shadow.Last(ctx); err != nil {
		return err
	}
	if s.client.Check(ctx) != nil || s.running.Root.Schema() != identity.Model.Root {
		return fmt.Errorf("the modules or the settings of %s are just changing; run the command again", d.name)
	}
	if s.plan, s.want, err = archive.Plan(ctx, r.Undo, s.running, s.client.Doomed); err != nil {
		return err
	}
	return archive.Scrub(use(s), device.RefusalWords, identity.Model, s.running.Root, s.want)
}

func planRollback(ctx context.Context, at site, r Rollback, emit func(Planned) error) error {
	return r.withArchive(ctx, at, []history.Point{r.Point}, func(d lentDevice, archive history.Archive) error {
		if d.served == nil {
			last, err := archive.Latest(ctx)
			if err != nil {
				return err
			}
			plan, _, err := archive.Plan(ctx, r.Undo, last, nil)
			if err != nil {
				return err
			}
			return emit(Planned{plan, true})
		}
		// The shadow may lag, and "nothing to undo" must be true.
		if _, _, err := d.served.Shadow.Sync(ctx); err != nil {
			return fmt.Errorf("%w; a rollback needs the device, and ncgw diff works without it", err)
		}
		return r.withSession(ctx, d, archive, func(s rollbackSession) error {
			sends, err := s.client.Rehearse(ctx, s.running.Root, s.want)
			if err != nil {
				return explainRefusal(d.name, err)
			}
			if !sends {
				s.plan.Changes = []txidlog.Change{} // another spelling, or an empty container
			}
			return emit(Planned{Plan: s.plan})
		})
	})
}

func explainRefusal(name string, err error) error {
	var own *netconf.Error
	switch {
	case !errors.As(err, &own):
		return err
	case own.Tag == netconf.InvalidValue && len(own.Info) > 0:
		return fmt.Errorf("the rollback would have to write the secret <%s>, of which %s has only ever shown a placeholder; "+
			"set it on the device yourself, or undo other changes one by one with --change", own.Info[0].Text(), name)
	case own.Tag == netconf.OperationNotSupported:
		return fmt.Errorf("%s; make that change on the device yourself, with ncgw diff as a guide, or undo others one by one with --change", own.Message)
	}
	return err
}

func applyRollback(ctx context.Context, at site, r approved, emit func(RolledBack) error) (err error) {
	gateway, isLive := at.(live)
	if !isLive || !gateway.writes.TryRLock() {
		return errors.New("the gateway is shutting down, so nothing was changed")
	}
	defer gateway.writes.RUnlock()
	// A write that has been asked for is finished, even if the command goes away.
	ctx, span := gateway.Tracer.Start(context.WithoutCancel(ctx), "rollback",
		trace.WithAttributes(attribute.String("ncgw.device", r.Device), attribute.String("user.name", r.User)))
	defer func() {
		if err != nil {
			span.SetStatus(codes.Error, "") // the message could quote a secret
		}
		span.End()
	}()
	origin := datastore.Origin{Source: txidlog.Rollback, Author: datastore.AuthorIn(span.SpanContext())}
	origin.User, origin.ClientID = r.User, r.ClientID
	overtaken := netconf.Errorf(netconf.Application, netconf.OperationFailed,
		"%s has changed since %s, for which the diff was made, so nothing was rolled back; run the command again to see the new diff", r.Device, r.Shown.From.Txid).
		WithAppTag("changed-meanwhile")

	return r.withArchive(ctx, at, nil, func(d lentDevice, archive history.Archive) error {
		return r.withSession(ctx, d, archive, func(s rollbackSession) error {
			base := s.running.Root.Stamp()
			after, err := s.client.Rewrite(ctx, datastore.Rewrite{Origin: origin, Reread: tree.Everything(), Make: func(running tree.Node) (tree.Node, error) {
				if running.Stamp() != base || s.plan.From.Txid != r.Shown.From.Txid || s.plan.Digest != r.Shown.Digest {
					return tree.Node{}, overtaken
				}
				// Running may differ from what was planned on by what the profile ignores.
				return tree.Apply(running, tree.Diff(s.running.Root, s.want)), nil
			}})
			switch {
			case errors.Is(err, overtaken):
				return errors.New(overtaken.Message)
			case err != nil:
				return fmt.Errorf("the rollback failed (ncgw log --device %s --limit 3 shows anything that it left): %w", d.name, err)
			case after.Stamp() == base:
				return fmt.Errorf("%s took the edit, and is still as it was; ncgw diff shows what differs", d.name)
			}
			return emit(RolledBack{Applied: true, Txid: d.log.Etag(after.Stamp()), TraceID: origin.TraceID})
		})
	})
}
