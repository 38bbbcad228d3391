package peer

import (
	"context"
	"sync"
)

// An Answer is what one node gave.
type Answer[T any] struct {
	Node  Node
	Value T
	Err   error
}

// Gather asks all nodes at once, this one too. The answers are in the order of their names.
func Gather[T any](ctx context.Context, l *Link, ask func(context.Context, Node) (T, error)) ([]Answer[T], error) {
	nodes, err := l.Nodes()
	answers := make([]Answer[T], len(nodes))
	var asking sync.WaitGroup
	for i, node := range nodes {
		asking.Go(func() {
			answers[i].Node = node
			answers[i].Value, answers[i].Err = ask(ctx, node)
		})
	}
	asking.Wait()
	return answers, err
}
