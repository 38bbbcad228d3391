package web

import (
	"errors"
	"fmt"
	"net/url"
	"path"
	"strings"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/gather"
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

func (r *request) everyDevice() gather.Selection { return gather.Selection{User: r.user} }

// selection fails for a pattern that matches no device, unless it is empty.
func (r *request) selection(pattern string) (gather.Selection, error) {
	selection := gather.Selection{User: r.user, Pattern: pattern}
	if _, err := path.Match(pattern, ""); err != nil {
		return selection, badRequest(fmt.Errorf("device: %q is neither a name nor a pattern like edge-*", shown(pattern)))
	}
	if pattern != "" && len(r.site.Names(selection)) == 0 {
		return selection, noDevice(pattern)
	}
	return selection, nil
}

// search gives the page at the request's cursor.
func (r *request) search(devices gather.Selection, search datastore.LogSearch) (gather.Found, error) {
	search.Cursor = r.URL.Query().Get("cursor")
	page, err := r.site.Search(r.Context(), devices, search)
	if errors.Is(err, datastore.ErrCursor) {
		err = badRequest(err)
	}
	return page, err
}

// searchAll is for an answer that has no way to say that it lacks some devices.
func (r *request) searchAll(devices gather.Selection, search datastore.LogSearch) (gather.Found, error) {
	found, err := r.search(devices, search)
	if err == nil && len(found.Unlisted) > 0 {
		err = notServed(fmt.Errorf("the logs of %d devices cannot be read just now, among them that of %s", len(found.Unlisted), found.Unlisted[0]))
	}
	return found, err
}

func instant(at time.Time) string { return at.UTC().Format(time.RFC3339) }
