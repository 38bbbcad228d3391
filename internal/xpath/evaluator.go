package xpath

import (
	"cmp"
	"context"
	"iter"
)

// Budget bounds the work of an Evaluator. A zero field takes its default.
type Budget struct {
	// Steps is shared by all evaluations. A step is a node visited, an operator or
	// function applied, or 16 bytes of text read: some tens of nanoseconds.
	Steps int64
	// Bytes bounds an estimate of what one evaluation holds at a time: node-sets,
	// strings, parsed XML and compiled patterns.
	Bytes int64
	// Reserve, if set, is asked for those bytes as they are needed, and may refuse.
	Reserve func(bytes int64) error
}

// The defaults allow a few passes over a list of a million entries.
const (
	DefaultSteps = 100_000_000
	DefaultBytes = 512 << 20
)

const (
	bytesPerStep = 16
	bytesPerItem = 96
	// stepsPerPoll is how long an evaluation may run on after it is cancelled.
	stepsPerPoll = 1024
)

// Evaluator runs the expressions of one request. It is not safe for concurrent
// use. Its first error is final: every later evaluation returns it too.
type Evaluator struct {
	ctx    context.Context
	budget Budget
	// err makes spend refuse, which ends every loop without an error check in each.
	err error

	steps, nextPoll int64
	held            int64 // bytes in values of the present evaluation
	reserved        int64
	memo            memo

	current *Item
	view    *view // set while a when is evaluated
	derefs  int   // how many are in progress
}

// NewEvaluator returns an Evaluator that stops with ctx's error once ctx is done.
func NewEvaluator(ctx context.Context, budget Budget) *Evaluator {
	return &Evaluator{ctx: ctx, budget: Budget{cmp.Or(budget.Steps, DefaultSteps), cmp.Or(budget.Bytes, DefaultBytes), budget.Reserve}}
}

// Steps is how much of the budget is spent.
func (ev *Evaluator) Steps() int64 { return ev.steps }

// focus is the context of a subexpression.
type focus struct {
	item           *Item
	position, size int
}

func (ev *Evaluator) begin(context *Item) focus {
	ev.current, ev.held = context, 0
	if ev.memo.bytes > ev.budget.Bytes/2 {
		ev.memo = memo{}
	}
	ev.spend(1)
	return focus{context, 1, 1}
}

func (ev *Evaluator) fail(err error) {
	if ev.err == nil {
		ev.err, ev.nextPoll = err, 0
	}
}

// spend charges steps, and reports whether the evaluation may go on.
func (ev *Evaluator) spend(steps int) bool {
	ev.steps += int64(steps)
	return ev.steps < ev.nextPoll || ev.poll()
}

func (ev *Evaluator) poll() bool {
	switch {
	case ev.err != nil:
	case ev.ctx.Err() != nil:
		ev.fail(ev.ctx.Err())
	case ev.steps > ev.budget.Steps:
		ev.fail(OverBudget.because("evaluation takes more than %d steps", ev.budget.Steps))
	default:
		ev.nextPoll = min(ev.steps+stepsPerPoll, ev.budget.Steps)
	}
	return ev.err == nil
}

// read charges for a pass over text. It returns nothing once evaluation has failed.
func (ev *Evaluator) read(text string) string {
	if !ev.spend(len(text) / bytesPerStep) {
		return ""
	}
	return text
}

// hold charges for memory, and reports whether it may be allocated.
func (ev *Evaluator) hold(bytes int) bool {
	if ev.held += int64(bytes); ev.held+ev.memo.bytes > ev.budget.Bytes {
		ev.fail(OverBudget.because("evaluation takes more than %d bytes of memory", ev.budget.Bytes))
	} else {
		ev.claim()
	}
	return ev.err == nil
}

// borrow is collect for items that are dropped before the evaluation ends.
func (ev *Evaluator) borrow(nodes stream) (items []*Item, bytes int64) {
	before := ev.held
	items = ev.collect(func(yield visitor) { nodes(yield) })
	return items, ev.held - before
}

func (ev *Evaluator) release(bytes int64) { ev.held -= bytes }

// collect keeps a stream of items, but not one that repeats the one before.
func (ev *Evaluator) collect(stream iter.Seq[*Item]) (items []*Item) {
	var last *Item
	for it := range stream {
		if it == last {
			continue
		}
		if !ev.hold(bytesPerItem * it.unsharedDepth(last)) {
			return nil
		}
		items, last = append(items, it), it
	}
	return items
}
