package datastore

import (
	"slices"
	"time"

	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

// maxChangesInSecond bounds the records that are read to tell what a date stands for.
const maxChangesInSecond = 256

// Version is that of a node of running. The zero value is for data that has none.
type Version struct {
	Etag string
	Time time.Time

	stamp tree.Stamp
	path  tree.Path
	model *schema.Schema
	log   *txidlog.Log
}

// versionIn gives what is absent the version of its nearest ancestor.
func (c *Client) versionIn(running tree.Node, a query.Address) Version {
	path := a.Versioned()
	stamp, log := stampAt(running, path), c.device.Shadow.Log()
	if !c.offer.Txid || stamp.Seq == 0 {
		return Version{}
	}
	return Version{log.Etag(stamp), time.UnixMicro(stamp.Micros), stamp, path, c.offer.Model, log}
}

// UnchangedSince reports whether the node has been as it is since a time given in
// whole seconds. It is false if that second may stand for an earlier version too.
func (v Version) UnchangedSince(date time.Time) bool {
	second := v.Time.Truncate(time.Second)
	if v.log == nil || date.Before(second) {
		return false
	}
	return date.After(second) || v.isFirstIn(second)
}

func (v Version) isFirstIn(second time.Time) bool {
	region, count := tree.RegionOf(v.path), 0
	touches := func(change txidlog.Change) bool {
		return region.Overlaps(tree.RegionOf(tree.Enclosing(v.model, change.Path, nil)))
	}
	for record, err := range v.log.Find(txidlog.Query{Since: second, Until: v.Time}) {
		if count++; err != nil || count > maxChangesInSecond || len(record.Changes) == 0 || slices.ContainsFunc(record.Changes, touches) {
			return false
		}
	}
	// Retention may have taken records of that second.
	oldest := v.log.Oldest()
	return oldest.Seq <= 1 || oldest.Micros < second.UnixMicro()
}
