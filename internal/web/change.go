package web

import (
	"slices"
	"strconv"
	"strings"

	"ncgw/internal/access"
	"ncgw/internal/datastore"
	"ncgw/internal/history"
	"ncgw/txidlog"
)

const (
	// A page of one record ends after so many changes, or with the one that passes so many lines.
	changesPerPage = 200
	linesPerPage   = 2000
	// The page of a trace has so many records, and so many lines of each.
	recordsPerTrace = 25
	linesPerTraced  = 60

	maxLinkedPath = 1000
	maxEditTraces = 20
)

// A diff is some of a record's changes.
type diff struct {
	datastore.SeenRecord
	Hunks []hunk
	// First and Last count from 1.
	First, Last int
}

type hunk struct {
	Op, Path, HistoryURL string
	Lines                []history.Line
	// Omitted is how many more lines there are.
	Omitted int
}

func diffOf(record datastore.SeenRecord, from, maxLines int) diff {
	d := diff{SeenRecord: record, First: from + 1, Last: from}
	for lines := 0; d.Last < len(record.Changes) && len(d.Hunks) < changesPerPage && lines < maxLines; d.Last++ {
		h := hunkOf(record.Device, record.Changes[d.Last], maxLines)
		d.Hunks, lines = append(d.Hunks, h), lines+len(h.Lines)+1
	}
	return d
}

func hunkOf(device string, change txidlog.Change, maxLines int) hunk {
	all := history.Lines(change)
	h := hunk{Op: change.Op, Path: legible(change.Path, maxLineLength), Lines: slices.Clone(all[:min(len(all), maxLines)])}
	h.Omitted = len(all) - len(h.Lines)
	for i, line := range h.Lines {
		h.Lines[i].Text = legible(line.Text, maxLineLength)
	}
	if len(change.Path) <= maxLinkedPath && !strings.Contains(change.Path, access.Placeholder) {
		// The names after a "*" are those of the data itself.
		h.HistoryURL = link(deviceURL(device), nil, "path", strings.Replace(change.Path, "/*/", "/", 1))
	}
	return h
}

type changePage struct {
	Diff           diff
	TracingURL     string
	EditTraces     []string
	MoreEditTraces int
	Previous, Next string
}

func (r *request) changePage() (response, error) {
	record, err := r.record()
	if err != nil {
		return response{}, err
	}
	from, err := r.number("from", 0)
	if err != nil {
		return response{}, err
	}
	from = min(from, max(len(record.Changes)-1, 0))
	page := changePage{Diff: diffOf(record, from, linesPerPage), TracingURL: r.tracingURL(record.TraceID)}
	page.EditTraces = record.EditTraceIDs[:min(len(record.EditTraceIDs), maxEditTraces)]
	page.MoreEditTraces = len(record.EditTraceIDs) - len(page.EditTraces)
	if from > 0 {
		page.Previous = changeURL(record.Record)
	}
	if page.Diff.Last < len(record.Changes) {
		page.Next = link(changeURL(record.Record), nil, "from", strconv.Itoa(page.Diff.Last))
	}
	return render(r, "change", "Change "+record.Txid+" on "+record.Device, page)
}

type tracePage struct {
	ID, TracingURL string
	Diffs          []diff
	Devices        int
	// Undo has the newest change first, since an older one may not be undone beneath it.
	Undo        []string
	First, Next string
}

func (r *request) tracePage() (response, error) {
	id, err := history.ParseTraceID(shown(r.PathValue("trace")))
	if err != nil {
		return response{}, badRequest(err)
	}
	search := datastore.LogSearch{Filter: history.Filter{TraceID: id}, Limit: recordsPerTrace, Detail: datastore.Summary}
	found, err := r.searchAll(r.everyDevice(), search)
	if err != nil {
		return response{}, err
	}
	page, devices := tracePage{ID: id, TracingURL: r.tracingURL(id)}, map[string]bool{}
	for _, record := range found.Records {
		page.Diffs, devices[record.Device] = append(page.Diffs, diffOf(record, 0, linesPerTraced)), true
		if len(record.Changes) > 0 {
			page.Undo = append(page.Undo, rollbackCommand(record.Record, "--change"))
		}
	}
	page.Devices = len(devices)
	slices.Reverse(page.Undo)
	if found.Next != "" {
		page.Next = link(traceURL(id), nil, "cursor", found.Next)
	}
	if r.URL.Query().Has("cursor") {
		page.First = traceURL(id)
	}
	return render(r, "trace", "Trace "+id, page)
}
