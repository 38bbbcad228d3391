package control

import (
	"context"
	"slices"

	"ncgw/internal/history"
)

// Question is about a version of a configuration, or about the way from one to another.
type Question struct {
	Subject
	From, At history.Point
	Path     string
	// WithData has Show give JSON too.
	WithData bool
}

// Answer is a result, and why it may not be up to date.
type Answer[T any] struct {
	Result T
	Caveat string
}

var (
	showCall = versionCall("/show", false, func(ctx context.Context, a history.Archive, q Question) (history.Configuration, error) {
		return a.Show(ctx, q.At, q.Path, q.WithData)
	})
	blameCall = versionCall("/blame", false, func(ctx context.Context, a history.Archive, q Question) (history.Blame, error) {
		return a.Blame(ctx, q.At, q.Path)
	})
	diffCall = versionCall("/diff", true, func(ctx context.Context, a history.Archive, q Question) (history.Difference, error) {
		return a.Diff(ctx, q.From, q.At, q.Path)
	})
)

// Show returns the configuration at q.At.
func Show(ctx context.Context, place Place, q Question) (Answer[history.Configuration], error) {
	return showCall.one(ctx, place, q)
}

// Blame returns the last change of each leaf as of q.At.
func Blame(ctx context.Context, place Place, q Question) (Answer[history.Blame], error) {
	return blameCall.one(ctx, place, q)
}

// Diff returns the changes from q.From to q.At.
func Diff(ctx context.Context, place Place, q Question) (Answer[history.Difference], error) {
	return diffCall.one(ctx, place, q)
}

func versionCall[T any](route string, hasFrom bool, answer func(context.Context, history.Archive, Question) (T, error)) call[Question, Answer[T]] {
	return call[Question, Answer[T]]{route, func(ctx context.Context, at site, q Question, emit func(Answer[T]) error) error {
		points := []history.Point{q.At}
		if hasFrom {
			points = append(points, q.From)
		}
		// The stores are closed again before a slow reader gets the answer.
		var a Answer[T]
		err := q.withArchive(ctx, at, points, func(d lentDevice, archive history.Archive) (err error) {
			if slices.ContainsFunc(points, history.Point.IsLatest) {
				a.Caveat = refresh(ctx, d)
			}
			a.Result, err = answer(ctx, archive, q)
			return err
		})
		if err != nil {
			return err
		}
		return emit(a)
	}}
}

// refresh makes the last record as fresh as a client's read would be, or says why it cannot.
func refresh(ctx context.Context, d lentDevice) (caveat string) {
	const onRecord = ", so it may have changed since the last version on record"
	switch {
	case d.served == nil:
		return "the gateway is stopped and does not see " + d.name + onRecord
	case !d.served.Shadow.Status().Connected:
		return d.name + " is unreachable" + onRecord
	}
	if _, err := d.served.Shadow.Read(ctx); err != nil {
		return d.name + " cannot be read (ncgw status says why)" + onRecord
	}
	return ""
}
