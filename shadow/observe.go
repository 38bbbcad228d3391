package shadow

import (
	"sync"

	"ncgw/internal/tree"
	"ncgw/txidlog"
)

type observer func(running tree.Node, by txidlog.Author)

// Observe has a function called with each new version of running, in order, after
// its record is stored and before any read returns it. The function holds up the
// writer, so it must not block.
func (s *Shadow) Observe(observe func(running tree.Node, by txidlog.Author)) (stop func()) {
	key := new(observer(observe))
	s.observers.Store(key, nil)
	return func() { s.observers.Delete(key) }
}

// observers has keys of type *observer.
type observers struct{ sync.Map }

func (o *observers) tell(running tree.Node, by txidlog.Author) {
	for key := range o.Range {
		(*key.(*observer))(running, by)
	}
}
