// Package txidlog gives out a device's transaction ids and keeps its change log.
//
// The log lives in the device's bbolt file, and is appended to in the
// transaction that stores the changed tree.
package txidlog

import "time"

// Source says which way a change came.
type Source string

// Initial is the first reading of a device. It lists no changes.
const (
	Initial   Source = "initial"
	Netconf   Source = "netconf"
	Restconf  Source = "restconf"
	OutOfBand Source = "out-of-band"
	Rollback  Source = "rollback"
)

// Attribution says how sure a record's author is.
type Attribution string

// A change is Exact if the device was locked throughout or named the session.
// An Inferred one may hold changes that someone else made at the same moment.
const (
	Exact    Attribution = "exact"
	Inferred Attribution = "inferred"
)

// Author is who made a change, and for which request.
type Author struct {
	User       string `json:"user" cbor:"1,keyasint,omitempty"`
	ClientID   string `json:"client-id" cbor:"2,keyasint,omitempty"`
	TraceID    string `json:"trace-id" cbor:"3,keyasint,omitempty"`
	ParentID   string `json:"parent-id" cbor:"4,keyasint,omitempty"`
	TraceFlags string `json:"trace-flags,omitempty" cbor:"5,keyasint,omitempty"`
	// EditTraceIDs are the other traces whose edits went into a commit.
	EditTraceIDs []string `json:"edit-trace-ids,omitempty" cbor:"6,keyasint,omitempty"`
	// SessionID is that of the NETCONF session, or 0 if there was none or it is unknown.
	SessionID uint32 `json:"-" cbor:"7,keyasint,omitempty"`
}

// Record is one change of a device's running configuration.
type Record struct {
	Device      string      `json:"device"`
	Txid        string      `json:"txid"`
	Time        time.Time   `json:"time"`
	Source      Source      `json:"source"`
	Attribution Attribution `json:"attribution"`
	Author
	Changes []Change `json:"changes"`

	// The rest is only in the records of Log.Refused.
	Outcome Outcome `json:"outcome,omitempty"`
	// Operation is what was asked for, such as "edit running" or "commit".
	Operation string `json:"operation,omitempty"`
	Reason    string `json:"reason,omitempty"`
	// MorePaths counts the touched paths that Changes has no room for.
	MorePaths int `json:"more-paths,omitempty"`
	// Dropped counts the user's other refused writes that have no record, because there were too many.
	Dropped int `json:"dropped,omitempty"`
}

// Change is one difference that a record made.
type Change struct {
	// Op is create, delete, replace or move, and touch in a refused write.
	Op string `json:"op"`
	// Path is an instance-identifier with module names. A step "*" stands for
	// all data without a schema under its parent. The names after it lead to what
	// changed in there, and Old and New then hold only that, inside its ancestors.
	Path string `json:"path"`
	// Old and New are a leaf's value, or else XML; nil where the node does not
	// exist. For a move they are the path of the entry ahead, or "" for the first place.
	Old *string `json:"old"`
	New *string `json:"new"`
}
