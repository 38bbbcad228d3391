package datastore

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"

	"ncgw/internal/history"
	"ncgw/txidlog"
)

const (
	// MaxRecordSize is how many bytes of one record's changes a Journal reads.
	MaxRecordSize = 4 << 20
	// summarySize is enough for the first few changes.
	summarySize = 64 << 10

	// One search stops after looking at so many records, or so many of their bytes.
	maxSearchedRecords = 20_000
	maxSearchedBytes   = 16 << 20
)

// ErrCursor is the error for a cursor that no search in the same order gave.
var ErrCursor = errors.New("the cursor was not given out for this order; start again from the first page")

// Detail is how much of each record a search is to give.
type Detail int

// With Summary, a record may be Truncated long before MaxRecordSize.
const (
	NoChanges Detail = iota
	Summary
	AllChanges
)

// Journals are the logs of several devices, for one user.
type Journals []*Journal

// LogSearch asks for one page of records.
type LogSearch struct {
	history.Filter
	Newest bool
	// Cursor is the Next of the page before.
	Cursor string
	// Limit is the most records to give; 0 leaves that to the bounds of a search.
	Limit  int
	Detail Detail
}

// LogPage may be short, or even empty, and still have a Next.
type LogPage struct {
	Records []SeenRecord
	// Next is empty at the end. It is sealed, since it may be the place of a hidden record.
	Next string
	// Reached is that place in the clear, for MergePages alone.
	Reached txidlog.Record
}

func (s LogSearch) scope() string { return "log newest=" + strconv.FormatBool(s.Newest) }

func entryOf(record txidlog.Record) history.Entry {
	return history.Entry{Record: record, Log: record.Device}
}

// stopAt makes a page go on after a record.
func (page *LogPage) stopAt(last txidlog.Record, search LogSearch, paging *Paging) (err error) {
	page.Reached = txidlog.Record{Device: last.Device, Time: last.Time}
	page.Next, err = paging.pager.Seal(string(entryOf(last).Position()), search.scope())
	return err
}

// MergePages makes one page of those that a search gave for different devices.
func (p *Paging) MergePages(search LogSearch, pages []LogPage) (merged LogPage, err error) {
	compare := func(a, b txidlog.Record) int {
		return history.Query{Newest: search.Newest}.Compare(entryOf(a), entryOf(b))
	}
	var horizon *txidlog.Record // beyond it, some logs have not been looked at
	for _, page := range pages {
		if merged.Records = append(merged.Records, page.Records...); page.Next != "" && (horizon == nil || compare(page.Reached, *horizon) < 0) {
			horizon = &page.Reached
		}
	}
	slices.SortFunc(merged.Records, func(a, b SeenRecord) int { return compare(a.Record, b.Record) })
	merged.Records = slices.DeleteFunc(merged.Records, func(r SeenRecord) bool { return horizon != nil && compare(r.Record, *horizon) > 0 })
	if search.Limit > 0 && len(merged.Records) > search.Limit {
		merged.Records, horizon = merged.Records[:search.Limit], &merged.Records[search.Limit-1].Record
	}
	if horizon != nil {
		err = merged.stopAt(*horizon, search, p)
	}
	return merged, err
}

// Search applies the filter to what the user sees, as if nothing else were in the logs.
func (journals Journals) Search(ctx context.Context, search LogSearch) (page LogPage, err error) {
	if err := search.Check(); err != nil || len(journals) == 0 {
		return page, err
	}
	// Only what has an index is left to the merge, so that each record which costs work is counted here.
	query := history.Query{Newest: search.Newest, OmitChanges: true}
	query.Since, query.Until, query.TraceID = search.Since, search.Until, search.TraceID
	paging := journals[0].device.Paging
	if search.Cursor != "" {
		place, ok := paging.pager.Open(search.Cursor, search.scope())
		if !ok {
			return page, ErrCursor
		}
		query.After = history.Position(place)
	}
	logs, byName := history.Logs{}, map[string]*Journal{}
	for _, j := range journals {
		if j.readsAll || !j.isDeniedTheLog() {
			logs[j.Name()], byName[j.Name()] = j.device.Shadow.Log().Find, j
		}
	}
	path, _ := history.ParsePath(search.Path) // Check has seen it
	var last history.Entry
	stop := func() (_ LogPage, err error) {
		err = page.stopAt(last.Record, search, paging)
		return page, err
	}
	records, bytes := 0, 0
	for entry, err := range logs.Merge(query) {
		if errors.Is(err, txidlog.ErrPruned) && records > 0 {
			return stop() // the next page begins with what is left
		} else if err := cmp.Or(err, context.Cause(ctx)); err != nil {
			return LogPage{}, err
		}
		if records++; records > maxSearchedRecords || bytes > maxSearchedBytes {
			return stop()
		}
		seen, selected, size, err := byName[entry.Log].examine(entry.Record, search, path)
		switch {
		case err != nil:
			return LogPage{}, err
		case selected && search.Limit > 0 && len(page.Records) == search.Limit:
			return stop()
		case selected:
			page.Records = append(page.Records, seen)
		}
		last, bytes = entry, bytes+size+len(entry.ClientID)+len(entry.EditTraceIDs)*len(entry.TraceID)
	}
	return page, nil
}

// examine opens a record only as far as the search and the role need.
func (j *Journal) examine(header txidlog.Record, search LogSearch, path history.Path) (seen SeenRecord, selected bool, size int, err error) {
	limit := MaxRecordSize
	switch {
	case search.User != "" && search.User != header.User, search.ClientID != "" && search.ClientID != header.ClientID,
		search.Source != "" && search.Source != header.Source:
		return seen, false, 0, nil
	case !j.readsAll || path != nil:
	case search.Detail == NoChanges:
		return SeenRecord{Record: header}, true, 0, nil
	case search.Detail == Summary:
		limit = summarySize
	}
	if seen, selected, size, err = j.open(header, limit); selected && path != nil {
		seen.Changes = slices.DeleteFunc(seen.Changes, func(change txidlog.Change) bool { return !path.Touches(change) })
		// What was not read may match.
		selected = len(seen.Changes) > 0 || seen.Truncated
	}
	if search.Detail == NoChanges {
		seen.Changes = nil
	}
	return seen, selected, size, err
}
