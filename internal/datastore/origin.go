package datastore

import (
	"cmp"
	"slices"

	"go.opentelemetry.io/otel/trace"

	"ncgw/txidlog"
)

// maxEditTraces bounds the traces by which one commit can be found.
const maxEditTraces = 4096

// Origin is the request behind an operation.
type Origin struct {
	txidlog.Author
	// Source is empty for NETCONF.
	Source txidlog.Source
	// Traced says that the trace is the client's, not one that the gateway began.
	Traced bool
}

// AuthorIn returns an author with only the trace context of a span, if that is valid.
func AuthorIn(span trace.SpanContext) txidlog.Author {
	if !span.IsValid() {
		return txidlog.Author{}
	}
	return txidlog.Author{TraceID: span.TraceID().String(), ParentID: span.SpanID().String(), TraceFlags: span.TraceFlags().String()}
}

// trail remembers the requests whose edits are in a candidate.
type trail struct {
	last     Origin // the last that was traced, or had a client id
	traceIDs []string
}

func (t trail) with(edit Origin) trail {
	if edit.Traced || !t.last.Traced && edit.ClientID != "" {
		t.last = edit
	}
	if !slices.Contains(t.traceIDs, edit.TraceID) {
		t.traceIDs = append(slices.Clip(t.traceIDs[max(0, len(t.traceIDs)+1-maxEditTraces):]), edit.TraceID)
	}
	return t
}

// author gives a commit the last edit's trace context if it has none itself.
func (t trail) author(commit Origin) txidlog.Author {
	author := commit.Author
	if !commit.Traced && t.last.Traced {
		author = t.last.Author
		author.User, author.SessionID = commit.User, commit.SessionID
		t = t.with(Origin{Author: txidlog.Author{TraceID: commit.TraceID}})
	}
	author.ClientID = cmp.Or(commit.ClientID, t.last.ClientID)
	for _, id := range t.traceIDs {
		if id != author.TraceID {
			author.EditTraceIDs = append(author.EditTraceIDs, id)
		}
	}
	return author
}
