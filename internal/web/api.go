package web

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"ncgw/internal/datastore"
)

const defaultLimit, maxLimit = 100, 1000

type apiError struct {
	Error string `json:"error"`
}

type apiLog struct {
	Records []datastore.SeenRecord `json:"records"`
	Next    string                 `json:"next,omitempty"`
}

type apiDevices struct {
	Devices []deviceRow `json:"devices"`
	Next    string      `json:"next,omitempty"`
}

func asJSON[T apiError | apiLog | apiDevices | deviceRow | datastore.SeenRecord](value T) (response, error) {
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return response{status: http.StatusOK, contentType: "application/json", body: body.Bytes()}, err
}

// paging returns the limit. It refuses a parameter that it does not know, since a script would not notice a filter that was ignored.
func (r *request) paging(known ...string) (limit int, err error) {
	known = append(slices.Clip(known), "limit", "cursor")
	for key := range r.URL.Query() {
		if !slices.Contains(known, key) {
			return 0, badRequest(fmt.Errorf("%q is not a parameter here; use %s", shown(key), strings.Join(known, ", ")))
		}
	}
	if limit, err = r.number("limit", defaultLimit); err == nil && (limit < 1 || limit > maxLimit) {
		err = badRequest(fmt.Errorf("limit must be from 1 to %d", maxLimit))
	}
	return limit, err
}

func (r *request) logJSON() (response, error) {
	limit, err := r.paging(append(slices.Clip(filterKeys), "order")...)
	if err != nil {
		return response{}, err
	}
	order, values := r.URL.Query().Get("order"), r.filterValues()
	if order != "" && order != "oldest" && order != "newest" {
		return response{}, badRequest(fmt.Errorf("order must be oldest or newest, not %q", shown(order)))
	}
	filter, err := r.filter(values)
	if err != nil {
		return response{}, err
	}
	devices, err := r.selection(values.Get("device"))
	if err != nil {
		return response{}, err
	}
	found, err := r.searchAll(devices, datastore.LogSearch{Filter: filter, Newest: order == "newest", Limit: limit, Detail: datastore.AllChanges})
	if err != nil {
		return response{}, err
	}
	return asJSON(apiLog{append([]datastore.SeenRecord{}, found.Records...), found.Next})
}

func (r *request) changeJSON() (response, error) {
	record, err := r.record()
	if err != nil {
		return response{}, err
	}
	return asJSON(record)
}

// devicesJSON goes by name, which is also its cursor.
func (r *request) devicesJSON() (response, error) {
	limit, err := r.paging()
	if err != nil {
		return response{}, err
	}
	statuses, err := r.site.Statuses(r.Context(), r.everyDevice())
	if err != nil {
		return response{}, err
	}
	page, after := apiDevices{Devices: []deviceRow{}}, r.URL.Query().Get("cursor")
	for _, status := range statuses {
		if len(page.Devices) == limit {
			page.Next = page.Devices[limit-1].Name
			break
		}
		if status.Name > after {
			page.Devices = append(page.Devices, rowOf(status))
		}
	}
	return asJSON(page)
}

func (r *request) deviceJSON() (response, error) {
	journal, err := r.journal()
	if err != nil {
		return response{}, err
	}
	return asJSON(r.ownRow(journal))
}
