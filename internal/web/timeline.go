package web

import (
	"cmp"
	"errors"
	"net/url"
	"strings"

	"ncgw/internal/datastore"
	"ncgw/internal/gather"
	"ncgw/internal/history"
	"ncgw/internal/xmlscan"
	"ncgw/txidlog"
)

const (
	recordsPerPage = 50
	// A row of the timeline shows so many changes, and so many characters of each value.
	changesPerRow  = 3
	maxBriefLength = 60
)

type timeline struct {
	// Device is nil on the page of all devices.
	Device *deviceRow
	// URL is the page's, without a query.
	URL     string
	Values  url.Values
	Sources []txidlog.Source
	Periods []choice
	Problem *problem
	// Unlisted are the devices whose logs cannot be read.
	Unlisted []string

	Chart         *chart
	Days          []dayOfRows
	Newest, Older string
}

type dayOfRows struct {
	Date string
	Rows []row
}

type row struct {
	datastore.SeenRecord
	Briefs []brief
	More   int
}

// A brief is a change on one line. It has values only if they fit there.
type brief struct{ Op, Path, Old, New string }

func (r *request) timelinePage() (response, error) {
	page := timeline{URL: "/changes", Values: r.filterValues()}
	devices, err := r.selection(page.Values.Get("device"))
	if err == nil {
		err = r.fill(&page, devices)
	}
	return r.renderTimeline("timeline", "Changes", page, err)
}

func (r *request) devicePage() (response, error) {
	journal, err := r.journal()
	if err != nil {
		return response{}, err
	}
	page := timeline{Device: new(r.ownRow(journal)), URL: deviceURL(journal.Name()), Values: r.filterValues()}
	page.Values.Del("device")
	err = r.fill(&page, gather.Selection{User: r.user, Pattern: journal.Name()})
	return r.renderTimeline("device", journal.Name(), page, err)
}

// renderTimeline shows a mistake in a search below the form, where it can be mended.
func (r *request) renderTimeline(name, title string, page timeline, err error) (response, error) {
	if err != nil && !errors.As(err, &page.Problem) {
		return response{}, err
	}
	page.Sources = history.Sources
	for _, period := range [][2]string{{"1 hour", "1h"}, {"24 hours", "24h"}, {"7 days", "7d"}, {"30 days", "30d"}, {"All time", ""}} {
		page.Periods = append(page.Periods, choice{
			Label: period[0], URL: link(page.URL, page.Values, "since", period[1], "until", ""),
			Current: page.Values.Get("since") == period[1] && !page.Values.Has("until"),
		})
	}
	reply, err := render(r, name, title, page)
	if page.Problem != nil {
		reply.status = page.Problem.status
	}
	return reply, err
}

func (r *request) fill(page *timeline, devices gather.Selection) error {
	filter, err := r.filter(page.Values)
	if err != nil {
		return err
	}
	found, err := r.search(devices, datastore.LogSearch{Filter: filter, Newest: true, Limit: recordsPerPage, Detail: datastore.Summary})
	if err != nil {
		return err
	}
	page.Unlisted = found.Unlisted
	for _, record := range found.Records {
		if date := record.Time.Format("Monday, 2 January 2006"); page.Days == nil || page.Days[len(page.Days)-1].Date != date {
			page.Days = append(page.Days, dayOfRows{Date: date})
		}
		today := &page.Days[len(page.Days)-1]
		today.Rows = append(today.Rows, summarise(record))
	}
	if found.Next != "" {
		page.Older = link(page.URL, page.Values, "cursor", found.Next)
	}
	if r.URL.Query().Has("cursor") {
		page.Newest = link(page.URL, page.Values)
	}
	// A first page that is not full holds all that one search can count.
	counted := found
	if len(found.Records) == recordsPerPage || page.Newest != "" {
		if counted, err = r.site.Search(r.Context(), devices, datastore.LogSearch{Filter: filter, Newest: true}); err != nil {
			return err
		}
	}
	page.Chart = newChart(counted.LogPage, filter.Since, cmp.Or(filter.Until, r.now), func(changed ...string) string {
		return link(page.URL, page.Values, changed...)
	})
	return nil
}

func summarise(record datastore.SeenRecord) row {
	summary := row{SeenRecord: record, More: max(len(record.Changes)-changesPerRow, 0)}
	for i, change := range record.Changes[:len(record.Changes)-summary.More] {
		line := brief{Op: change.Op, Path: shown(change.Path)}
		if cutOff := record.Truncated && i == len(record.Changes)-1; change.Op != "move" && !cutOff {
			line.Old, line.New = briefValue(change.Path, change.Old), briefValue(change.Path, change.New)
		}
		summary.Briefs = append(summary.Briefs, line)
	}
	return summary
}

// briefValue is that of a leaf or those of a leaf-list, and empty for a subtree.
func briefValue(path string, value *string) string {
	if value == nil || len(*value) > maxLineLength || strings.HasSuffix(path, "]") || strings.Contains(path, "/*") {
		return ""
	}
	text := *value
	// A leaf's value may look like XML, but hardly like the leaf's own element.
	if elements, _ := xmlscan.ParseFragment(text); len(elements) > 0 && elements[0].Local == path[strings.LastIndexAny(path, "/:")+1:] {
		var values []string
		for _, element := range elements {
			if len(element.Children) > 0 || element.Text == "" {
				return ""
			}
			values = append(values, element.Text)
		}
		text = strings.Join(values, ", ")
	}
	return cmp.Or(legible(text, maxBriefLength), `""`)
}
