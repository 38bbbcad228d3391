package push

import (
	"time"

	"ncgw/internal/query"
	"ncgw/internal/yangpatch"
)

// maxChurn bounds the changed nodes that one dampening period remembers.
const maxChurn = 100_000

// A damper is the dampening period of the subscriptions that got an update at the
// same time. Its watch's lock guards it.
type damper struct {
	members map[*Subscription]bool
	told    query.Tracked
	timer   *time.Timer
	churn   yangpatch.Churn
	// overrun says that churn was given up, so that only the net change can be told.
	overrun bool
}

func (w *watch) newDamper() *damper {
	d := &damper{members: make(map[*Subscription]bool), told: w.now}
	d.timer = time.AfterFunc(w.key.dampening, func() { w.publisher.pacer.add(func() { w.expire(d) }) })
	return d
}

func (d *damper) note(edits []yangpatch.Edit) {
	if d.overrun = d.overrun || d.churn.Len()+len(edits) > maxChurn; d.overrun {
		d.churn = yangpatch.Churn{}
	} else {
		d.churn.Note(edits)
	}
}

func (d *damper) remove(s *Subscription) {
	if delete(d.members, s); len(d.members) == 0 {
		d.timer.Stop()
	}
}

func (w *watch) expire(d *damper) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.costly.Load() {
		w.catchUp()
	}
	for s := range d.members {
		delete(w.dampers, s)
		w.prompt[s] = true
	}
	if len(d.members) == 0 {
		return
	}
	if update := w.heldBack(d); update != nil {
		w.send(update, d.told, d.members)
	}
}

// heldBack returns the patch for a dampening period so far, or nil.
func (w *watch) heldBack(d *damper) *content {
	if d.churn.Len() == 0 && !d.overrun {
		return nil
	}
	// Excluded changes go first, so that they do not stand for others below them.
	edits := w.wanted(d.churn.Complete(w.wanted(w.diff(d.told)), w.now.Selected))
	if len(edits) == 0 && !d.overrun {
		return nil
	}
	update := w.patch(edits)
	update.Time, update.incomplete = time.Now(), d.overrun
	return update
}
