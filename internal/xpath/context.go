package xpath

import "context"

type budgetKey struct{}

// WithBudget sets the budget for the expressions that a client has written.
func WithBudget(ctx context.Context, budget Budget) context.Context {
	return context.WithValue(ctx, budgetKey{}, budget)
}

// BudgetOf returns what WithBudget set, or the default.
func BudgetOf(ctx context.Context) Budget {
	budget, _ := ctx.Value(budgetKey{}).(Budget)
	return budget
}

// reserveStep is how much is asked of Budget.Reserve ahead of need.
const reserveStep = 32 << 10

// claim keeps what Budget.Reserve has granted above the most that was ever held.
func (ev *Evaluator) claim() {
	lacking := ev.held + ev.memo.bytes - ev.reserved
	if lacking <= 0 || ev.budget.Reserve == nil {
		return
	}
	if err := ev.budget.Reserve(lacking + reserveStep); err != nil {
		ev.fail(OverBudget.because("%v", err))
	}
	ev.reserved += lacking + reserveStep
}
