package web

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"ncgw/internal/datastore"
	"ncgw/internal/history"
	"ncgw/shadow"
)

const devicesPerPage = 100

// states are in the order of the list: the worst first.
var states = []string{"unreachable", "out of sync", "connecting", "syncing", "in sync"}

type deviceRow struct {
	shadow.Status
	State string `json:"state"`
}

func rowOf(status shadow.Status) deviceRow { return deviceRow{status, datastore.SyncState(status)} }

// ownRow is that of a device which this node has.
func (r *request) ownRow(journal *datastore.Journal) deviceRow {
	row := rowOf(journal.Status())
	if r.site.Peers != nil {
		row.Owner = r.site.Peers.Name()
	}
	return row
}

// Fault is the error at length.
func (d deviceRow) Fault() string { return legible(d.Error, maxLineLength) }

// Tone is the class that colours the state.
func (d deviceRow) Tone() string { return toneOf(d.State) }

func toneOf(state string) string {
	switch state {
	case "in sync":
		return "good"
	case "connecting", "syncing":
		return "busy"
	default:
		return "bad"
	}
}

// A choice is a link that narrows a page.
type choice struct {
	Label, URL, Class string
	Count             int
	Current           bool
}

type devicesPage struct {
	Query, State   string
	States         []choice
	Rows           []deviceRow
	All, Matching  int
	First, Last    int
	Previous, Next string
	InCluster      bool
}

func (r *request) devicesPage() (response, error) {
	query := r.URL.Query()
	page := devicesPage{Query: strings.TrimSpace(query.Get("q")), State: query.Get("state"), InCluster: r.site.Peers != nil}
	from, err := r.number("from", 0)
	if err != nil {
		return response{}, err
	}
	statuses, err := r.site.Statuses(r.Context(), r.everyDevice())
	if err != nil {
		return response{}, err
	}
	inState, named := map[string]int{}, 0
	for _, status := range statuses {
		if page.All++; nameHolds(status.Name, page.Query) {
			row := rowOf(status)
			named++
			if inState[row.State]++; page.State == "" || page.State == row.State {
				page.Rows = append(page.Rows, row)
			}
		}
	}
	page.States = []choice{{Label: "all", URL: link("/", nil, "q", page.Query), Count: named, Current: page.State == ""}}
	for _, state := range states {
		if inState[state] > 0 || state == page.State {
			page.States = append(page.States, choice{state, link("/", nil, "q", page.Query, "state", state), toneOf(state), inState[state], state == page.State})
		}
	}
	slices.SortStableFunc(page.Rows, func(a, b deviceRow) int {
		return cmp.Compare(slices.Index(states, a.State), slices.Index(states, b.State))
	})
	page.Matching = len(page.Rows)
	from = min(from, max(page.Matching-1, 0))
	page.First, page.Last = from+1, min(from+devicesPerPage, page.Matching)
	page.Rows = page.Rows[from:page.Last]
	pageAt := func(from int) string {
		return link("/", nil, "q", page.Query, "state", page.State, "from", strconv.Itoa(from))
	}
	if from > 0 {
		page.Previous = pageAt(max(from-devicesPerPage, 0))
	}
	if page.Last < page.Matching {
		page.Next = pageAt(page.Last)
	}
	return render(r, "devices", "Devices", page)
}

func nameHolds(name, part string) bool {
	return strings.Contains(strings.ToLower(name), strings.ToLower(part))
}

// number reads a parameter that counts something.
func (r *request) number(key string, byDefault int) (int, error) {
	text := r.URL.Query().Get(key)
	if text == "" {
		return byDefault, nil
	}
	n, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		return 0, badRequest(fmt.Errorf("%s must be a whole number, not %q", key, shown(text)))
	}
	return int(n), nil
}

// quickSearch sends what was typed in the header to the page that it most likely means.
func (r *request) quickSearch() (response, error) {
	text := strings.TrimSpace(r.URL.Query().Get("q"))
	to, names := changesURL("user", text), r.site.Names(r.everyDevice())
	switch id, err := history.ParseTraceID(text); {
	case slices.Contains(names, text):
		to = deviceURL(text)
	case err == nil:
		to = traceURL(id)
	case strings.HasPrefix(text, "/"):
		to = changesURL("path", text)
	case slices.ContainsFunc(names, func(name string) bool { return nameHolds(name, text) }):
		to = link("/", nil, "q", text)
	}
	return response{status: http.StatusSeeOther, contentType: "text/plain", location: to}, nil
}
