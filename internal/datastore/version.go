package datastore

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"time"

	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

const (
	// maxChangesInSecond bounds the records that are read to tell what a date stands for.
	maxChangesInSecond = 256
	// settling is how long after a second's start no change can be given a time in the next second.
	settling = 3 * time.Second
)

// Version is that of a node of running. The zero value is for data that has none.
type Version struct {
	Etag string
	// View is empty for a role that sees everything, and otherwise changes with its rights.
	View string
	// Date is in whole seconds, and is the one to give to UnchangedSince.
	Date time.Time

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
	v := Version{Etag: log.Etag(stamp), Date: secondOf(stamp), stamp: stamp, path: path, model: c.offer.Model, log: log}
	if c.Conceals() {
		v.View = c.device.Paging.pseudonym(c.lens.terms)
	}
	// Nobody knows any more whether that second had another version, but the next one had none.
	if settled := v.Date.Add(settling); v.isForgotten() {
		if !secondOf(running.Stamp()).Before(settled) || time.Now().After(settled) && running.Stamp().Seq == log.Head().Seq {
			v.Date = v.Date.Add(time.Second)
		}
	}
	return v
}

func secondOf(stamp tree.Stamp) time.Time { return time.UnixMicro(stamp.Micros).Truncate(time.Second) }

// isForgotten reports whether retention may have taken earlier records of the version's second.
func (v Version) isForgotten() bool {
	oldest := v.log.Oldest()
	return v.stamp.Seq > 1 && oldest.Seq > 1 && oldest.Micros >= secondOf(v.stamp).UnixMicro()
}

// UnchangedSince reports whether the node has been as it is since a time given in
// whole seconds. It is false if that second may stand for an earlier version too.
func (v Version) UnchangedSince(date time.Time) bool {
	second := secondOf(v.stamp)
	if v.log == nil || date.Before(second) {
		return false
	}
	return date.After(second) || v.isFirstIn(second)
}

func (v Version) isFirstIn(second time.Time) bool {
	region, count := tree.RegionOf(v.datedBy()), 0
	touches := func(change txidlog.Change) bool { return v.overlaps(region, change) }
	for record, err := range v.log.Find(txidlog.Query{Since: second, Until: time.UnixMicro(v.stamp.Micros)}) {
		if count++; err != nil || count > maxChangesInSecond || len(record.Changes) == 0 || slices.ContainsFunc(record.Changes, touches) {
			return false
		}
	}
	return !v.isForgotten()
}

func (v Version) overlaps(region tree.Region, change txidlog.Change) bool {
	return region.Overlaps(tree.RegionOf(tree.Enclosing(v.model, change.Path, nil)))
}

// datedBy returns the node whose date the version before may have had. The defaults
// in a container that has just come about were read with the date of an ancestor.
func (v Version) datedBy() tree.Path {
	path := v.path
	for len(path) > 0 && showsDefaults(path.Last().Schema) {
		path = path.Parent()
	}
	if len(path) == len(v.path) {
		return path
	}
	region := tree.RegionOf(v.path)
	creates := func(change txidlog.Change) bool {
		return change.Op == string(tree.Create) && v.overlaps(region, change)
	}
	for record, err := range v.log.Find(txidlog.Query{Txid: v.Etag}) {
		if err == nil && !slices.ContainsFunc(record.Changes, creates) {
			return v.path
		}
	}
	return path
}

// showsDefaults is true of a container that has something to read while nothing is set in it.
func showsDefaults(of *schema.Node) bool {
	return of.Kind == schema.Container && !of.Presence &&
		slices.ContainsFunc(of.Children, func(child *schema.Node) bool {
			return child.Config && (len(child.Defaults) > 0 || showsDefaults(child))
		})
}

// pseudonym is short, and lets nobody test a guess at the text.
func (p *Paging) pseudonym(text string) string {
	digest := hmac.New(sha256.New, p.key)
	digest.Write([]byte(text))
	return hex.EncodeToString(digest.Sum(nil)[:4])
}
