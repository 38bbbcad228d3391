// Package gather gives the states and the change logs of all devices as one user may
// see them, whichever nodes of a cluster have them.
package gather

import (
	"context"
	"errors"
	"path"
	"slices"
	"strings"

	"ncgw/internal/datastore"
	"ncgw/internal/peer"
	"ncgw/shadow"
)

// Journals are those of one gateway, or with Peers those of its cluster.
type Journals struct {
	Fleet  *datastore.Fleet
	Paging *datastore.Paging
	Peers  *peer.Link
}

// Selection is the devices whose names a pattern matches, or all for an empty one, of those that a user may see.
type Selection struct{ User, Pattern string }

func (s Selection) matches(name string) bool {
	matched, _ := path.Match(s.Pattern, name)
	return matched || s.Pattern == ""
}

func (s Selection) in(fleet *datastore.Fleet) datastore.Journals {
	inForce := fleet.Policy()
	return slices.DeleteFunc(fleet.Journals(s.User), func(journal *datastore.Journal) bool {
		// No device has checked the user's password, whatever another node makes of the name.
		return !s.matches(journal.Name()) || inForce.PassesThrough(s.User, journal.Name())
	})
}

// Names are sorted.
func (j Journals) Names(s Selection) (names []string) {
	if j.Peers == nil {
		for _, journal := range s.in(j.Fleet) {
			names = append(names, journal.Name())
		}
		return names
	}
	inForce := j.Fleet.Policy()
	for _, name := range j.Peers.Devices() {
		if s.matches(name) && datastore.HasJournal(inForce, s.User, name) {
			names = append(names, name)
		}
	}
	return names
}

// Statuses are sorted by name.
func (j Journals) Statuses(ctx context.Context, s Selection) ([]shadow.Status, error) {
	if j.Peers == nil {
		return j.ownStatuses(ctx, s)
	}
	answers, err := ask[Selection, []shadow.Status](ctx, j.Peers, statusesRoute, s)
	if err != nil {
		return nil, err
	}
	return Complete(j.Names(s), answers), nil
}

func (j Journals) ownStatuses(_ context.Context, s Selection) (statuses []shadow.Status, _ error) {
	for _, journal := range s.in(j.Fleet) {
		statuses = append(statuses, journal.Status())
	}
	return statuses, nil
}

// Complete has one status for each name, with its owner, or else one that says that nobody serves the device.
func Complete(names []string, answers []peer.Answer[[]shadow.Status]) []shadow.Status {
	cause, byName := "no node serves it just now", make(map[string]shadow.Status, len(names))
	var silent []string
	for _, answer := range answers {
		if answer.Err != nil {
			silent = append(silent, answer.Node.Name)
		}
		for _, status := range answer.Value {
			status.Owner = answer.Node.Name
			byName[status.Name] = status
		}
	}
	if silent != nil {
		cause = "no node that answers serves it; not answering: " + strings.Join(silent, ", ")
	}
	statuses := make([]shadow.Status, len(names))
	for i, name := range names {
		var served bool
		if statuses[i], served = byName[name]; !served {
			statuses[i] = shadow.Status{Name: name, Signal: "none", Error: cause}
		}
	}
	return statuses
}

// Found is a page of the logs that could be read.
type Found struct {
	datastore.LogPage
	// Unlisted are the other devices: those whose stores cannot be used, or that no node serves.
	Unlisted []string
}

type question struct {
	Selection
	Search datastore.LogSearch
}

type finding struct {
	Page      datastore.LogPage
	Searched  []string
	BadCursor bool
}

// Search gives datastore.ErrCursor for a cursor that no node gave out.
func (j Journals) Search(ctx context.Context, s Selection, search datastore.LogSearch) (found Found, err error) {
	answers := make([]peer.Answer[finding], 1)
	if j.Peers == nil || j.Fleet.Device(s.Pattern) != nil && j.Peers.AwaitOwn(ctx, s.Pattern) == nil {
		answers[0].Value, err = j.ownSearch(ctx, question{s, search})
	} else {
		answers, err = ask[question, finding](ctx, j.Peers, searchRoute, question{s, search})
	}
	if err != nil {
		return found, err
	}
	names := j.Names(s)
	open := make(map[string]bool, len(names))
	for _, name := range names {
		open[name] = true
	}
	var pages []datastore.LogPage
	for _, answer := range answers {
		if answer.Value.BadCursor {
			return found, datastore.ErrCursor
		}
		// A device that has just moved may be in two answers.
		page := answer.Value.Page
		page.Records = slices.DeleteFunc(page.Records, func(r datastore.SeenRecord) bool { return !open[r.Device] })
		pages = append(pages, page)
		for _, name := range answer.Value.Searched {
			delete(open, name)
		}
	}
	found.Unlisted = slices.DeleteFunc(names, func(name string) bool { return !open[name] })
	found.LogPage, err = j.Paging.MergePages(search, pages)
	return found, err
}

func (j Journals) ownSearch(ctx context.Context, q question) (f finding, err error) {
	journals := slices.DeleteFunc(q.in(j.Fleet), func(journal *datastore.Journal) bool { return journal.Status().StoreFailed })
	for _, journal := range journals {
		f.Searched = append(f.Searched, journal.Name())
	}
	if f.Page, err = journals.Search(ctx, q.Search); errors.Is(err, datastore.ErrCursor) {
		return finding{BadCursor: true}, nil
	}
	return f, err
}
