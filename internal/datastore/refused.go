package datastore

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"go.opentelemetry.io/otel/trace"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/txidlog"
)

// An attempt is a write, as the log tells of it if it is refused.
type attempt struct {
	origin    Origin
	operation string
	// touched is nil where that is not known.
	touched func() tree.Region
}

// NoteRefusal logs a write that a front has refused before it got here.
func (c *Client) NoteRefusal(origin Origin, operation string, err error) {
	c.noteRefusal(attempt{origin: origin, operation: operation}, &err)
}

// noteRefusal is deferred by each operation that writes.
func (c *Client) noteRefusal(a attempt, outcome *error) {
	record := txidlog.Record{Source: cmp.Or(a.origin.Source, txidlog.Netconf), Author: a.origin.Author, Outcome: txidlog.Rejected, Operation: a.operation}
	record.User = c.User
	var refusal *device.Refusal
	var own *netconf.Error
	switch err := *outcome; {
	case errors.As(err, &own) && own.AppTag == netconf.OutcomeUnknown:
		return
	case errors.As(err, &refusal):
		record.Reason = device.RefusalWords + tagsOf(refusal.First)
	case own == nil:
		return // made, or broken off with its outcome unknown
	case own.Tag == netconf.AccessDenied:
		// The path that may follow can hold a secret key.
		record.Outcome = txidlog.Denied
		words, _, _ := strings.Cut(own.Message, " /")
		record.Reason = strings.TrimSuffix(words, ",")
	default:
		record.Reason = reasonFor(own)
	}
	c.device.Shadow.Refuse(record, c.offer.Model, func() []tree.Path {
		region := c.blamedBy(own)
		if a.touched != nil {
			if touched := a.touched(); region.IsEmpty() || !touched.IsEverything() {
				region.Join(touched)
			}
		}
		return slices.Collect(region.Paths())
	})
}

// tagsOf leaves out the message, which can quote values.
func tagsOf(err *netconf.Error) string {
	if err.AppTag != "" {
		return string(err.Tag) + " (" + err.AppTag + ")"
	}
	return string(err.Tag)
}

func reasonFor(own *netconf.Error) string {
	switch {
	case own.IsConflict():
		return "the candidate conflicts with running"
	case own.IsFailedCondition():
		return "a txid condition failed"
	default:
		return tagsOf(own)
	}
}

// blamedBy returns the places that an error of the gateway's own names.
func (c *Client) blamedBy(own *netconf.Error) (region tree.Region) {
	if own == nil {
		return region
	}
	var scope *xmlscan.Scope
	for _, binding := range own.PathBindings {
		scope = scope.With(binding)
	}
	places := []string{own.Path}
	for _, info := range own.Info {
		if place := info.SelectElement("xpath"); place != nil {
			places = append(places, place.Text())
		}
	}
	for _, place := range places {
		if path := tree.Enclosing(c.offer.Model, place, scope); len(path) > 0 {
			region.Add(path)
		}
	}
	return region
}

func (c *Client) editAttempt(e Edit) attempt {
	a := attempt{origin: e.Origin, operation: "edit " + string(e.Target)}
	if e.Config != nil {
		a.touched = func() tree.Region { return touchedBy(c.offer.Model.Root, e.Config, e.Default) }
	}
	return a
}

func (c *Client) commitAttempt(commit Commit) attempt {
	return attempt{commit.Origin, "commit", func() tree.Region {
		shared := c.shared.state()
		d := shared.draft
		if c.private != nil {
			d = c.private.draft
		} else if !c.holdsCandidate() {
			return c.current(shared.touched)
		}
		if !d.tree.Exists() || d.tree.Schema() != c.offer.Model.Root {
			return tree.Region{}
		}
		return changedBetween(d.ancestor, d.tree)
	}}
}

// rewriteAttempt has r remember what it wanted.
func rewriteAttempt(r *Rewrite) attempt {
	var before, want tree.Node
	decide, reread := r.Make, r.Reread
	r.Make = func(running tree.Node) (_ tree.Node, err error) {
		before = running
		want, err = decide(running)
		return want, err
	}
	return attempt{r.Origin, "edit running", func() tree.Region {
		if !want.Exists() {
			return reread
		}
		return changedBetween(before, want)
	}}
}

func changedBetween(before, after tree.Node) (region tree.Region) {
	for _, change := range tree.Diff(before, after) {
		region.Add(change.Path)
	}
	return region
}

// attemptIn is for an operation that is given no Origin.
func attemptIn(ctx context.Context, operation string) attempt {
	return attempt{origin: Origin{Author: AuthorIn(trace.SpanContextFromContext(ctx))}, operation: operation}
}
