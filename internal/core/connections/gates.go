package connections

import (
	"slices"
	"sync"
)

// gates are the connections' write locks. One is taken before a control
// transaction, never inside one.
type gates struct {
	mu   sync.Mutex
	held map[string]*gate
}

type gate struct {
	// turn is a channel because its waiters are served in order: a revoke gets
	// in after the batch being written, however fast the next one comes.
	turn  chan struct{}
	users int
}

// lock takes the locks of the connections, in an order that cannot deadlock.
func (g *gates) lock(ids ...string) (unlock func()) {
	ids = slices.Compact(slices.Sorted(slices.Values(ids)))
	taken := make([]*gate, len(ids))
	for i, id := range ids {
		taken[i] = g.join(id)
		taken[i].turn <- struct{}{}
	}
	return func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		for i, held := range taken {
			<-held.turn
			if held.users--; held.users == 0 {
				delete(g.held, ids[i])
			}
		}
	}
}

func (g *gates) join(id string) *gate {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.held == nil {
		g.held = map[string]*gate{}
	}
	if g.held[id] == nil {
		g.held[id] = &gate{turn: make(chan struct{}, 1)}
	}
	g.held[id].users++
	return g.held[id]
}
