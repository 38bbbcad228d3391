package web

import (
	"errors"
	"fmt"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/history"
	"ncgw/txidlog"
)

const maxParameterLength = 4096

// filterKeys are the parameters that narrow the log, on pages and in the API alike.
var filterKeys = []string{"device", "user", "client-id", "trace-id", "path", "source", "since", "until"}

// filterValues are those of the request's parameters that are filterKeys, and not empty.
func (r *request) filterValues() url.Values {
	given, values := r.URL.Query(), url.Values{}
	for _, key := range filterKeys {
		if value := strings.TrimSpace(given.Get(key)); value != "" {
			values.Set(key, value)
		}
	}
	return values
}

func (r *request) filter(values url.Values) (history.Filter, error) {
	filter := history.Filter{
		User: values.Get("user"), ClientID: values.Get("client-id"), TraceID: values.Get("trace-id"),
		Path: values.Get("path"), Source: txidlog.Source(values.Get("source")),
	}
	for _, key := range filterKeys {
		text, err := values.Get(key), error(nil)
		switch {
		case len(text) > maxParameterLength:
			err = fmt.Errorf("it has more than %d bytes", maxParameterLength)
		case key == "since" && text != "":
			filter.Since, err = history.ParseTime(text, r.now)
		case key == "until" && text != "":
			filter.Until, err = history.ParseTime(text, r.now)
		}
		if err != nil {
			return filter, badRequest(fmt.Errorf("%s: %w", key, err))
		}
	}
	if err := filter.Check(); err != nil {
		return filter, badRequest(err)
	}
	return filter, nil
}

// journals are those whose names a pattern matches, or all for an empty one.
func (r *request) journals(pattern string) (datastore.Journals, error) {
	journals := r.site.Fleet.Journals(r.user)
	if pattern == "" {
		return journals, nil
	}
	if _, err := path.Match(pattern, ""); err != nil {
		return nil, badRequest(fmt.Errorf("device: %q is neither a name nor a pattern like edge-*", shown(pattern)))
	}
	journals = slices.DeleteFunc(journals, func(journal *datastore.Journal) bool {
		matched, _ := path.Match(pattern, journal.Name())
		return !matched
	})
	if len(journals) == 0 {
		return nil, noDevice(pattern)
	}
	return journals, nil
}

// search gives the page at the request's cursor.
func (r *request) search(journals datastore.Journals, search datastore.LogSearch) (datastore.LogPage, error) {
	search.Cursor = r.URL.Query().Get("cursor")
	page, err := journals.Search(r.Context(), search)
	if errors.Is(err, datastore.ErrCursor) {
		err = badRequest(err)
	}
	return page, err
}

func instant(at time.Time) string { return at.UTC().Format(time.RFC3339) }
