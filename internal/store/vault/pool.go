package vault

import (
	"errors"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"pdpp/internal/base/durable"
	"pdpp/internal/store/boltfile"
)

const (
	// maxOpen bounds the stores that stay open while nobody uses them.
	maxOpen = 64
	// idleClose is how long an unused store keeps its memory and its mapping.
	idleClose = 30 * time.Second
)

// Pool opens stores on demand and closes those that fall idle.
type Pool struct {
	root string

	mu    sync.Mutex
	slots map[string]*slot
	// closing counts the stores being closed off their callers' time.
	closing  sync.WaitGroup
	stopping atomic.Bool
}

// slot is a store that is open, or on its way in or out.
type slot struct {
	// opening serialises opening and closing the file, outside the pool's lock.
	opening sync.Mutex
	// held is an erased store's file. It is set under opening, by a user.
	held *os.File

	// The rest is guarded by the pool's lock; store and erased are set under both.
	store    *Store
	users    int
	lastUsed time.Time
	idle     *time.Timer
	erased   bool
}

// NewPool returns the pool of the stores in the directories under root.
func NewPool(root string) (*Pool, error) {
	return &Pool{root: root, slots: map[string]*slot{}}, os.MkdirAll(root, 0o700)
}

// Dir returns a connection's directory.
func (p *Pool) Dir(id string) string { return filepath.Join(p.root, id) }

// Create makes a connection's directory and store, holding docs.
func (p *Pool) Create(id string, docs Docs) error {
	dir := p.Dir(id)
	if err := os.Mkdir(dir, 0o700); err != nil {
		return boltfile.WriteError(err)
	}
	return p.use(id, func() (*Store, error) { return createStore(id, dir, docs) }, func(*Store) error {
		return boltfile.WriteError(errors.Join(durable.SyncDir(dir), durable.SyncDir(p.root)))
	})
}

// Use lends a connection's store to fn, which must not keep it.
func (p *Pool) Use(id string, fn func(*Store) error) error {
	return p.use(id, func() (*Store, error) { return openStore(id, p.Dir(id)) }, fn)
}

func (p *Pool) use(id string, open func() (*Store, error), fn func(*Store) error) error {
	s := p.enter(id)
	defer p.leave(id, s)
	store, err := p.load(s, open)
	if err != nil {
		return err
	}
	return fn(store)
}

func (p *Pool) load(s *slot, open func() (*Store, error)) (*Store, error) {
	s.opening.Lock()
	defer s.opening.Unlock()
	if s.erased {
		return nil, ErrErased
	}
	if s.store != nil {
		return s.store, nil
	}
	store, err := open()
	p.mu.Lock()
	defer p.mu.Unlock()
	s.store = store
	return store, err
}

// Peek returns a store's counts if it is open. It never opens one.
func (p *Pool) Peek(id string) (Summary, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if s := p.slots[id]; s != nil && s.store != nil {
		return s.store.Summary(), true
	}
	return Summary{}, false
}

func (p *Pool) enter(id string) *slot {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.slots[id]
	if s == nil {
		s = &slot{}
		p.slots[id] = s
	}
	s.users++
	return s
}

func (p *Pool) leave(id string, s *slot) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if s.users--; s.users > 0 {
		return
	}
	s.lastUsed = time.Now()
	switch {
	case s.store == nil:
		delete(p.slots, id)
		if s.held != nil {
			p.closing.Go(func() { p.reclaim(s.held) })
		}
	case s.erased || s.store.file.Lost():
		p.retire(id, s)
	case s.idle == nil:
		s.idle = time.AfterFunc(idleClose, func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			p.retire(id, s)
		})
	default:
		s.idle.Reset(idleClose)
	}
	if len(p.slots) > maxOpen {
		p.retireOldest()
	}
}

func (p *Pool) retireOldest() {
	oldest, open := "", 0
	for id, s := range p.slots {
		if s.store == nil {
			continue
		}
		open++
		if s.users == 0 && (oldest == "" || s.lastUsed.Before(p.slots[oldest].lastUsed)) {
			oldest = id
		}
	}
	if open > maxOpen && oldest != "" {
		p.retire(oldest, p.slots[oldest])
	}
}

// retire closes a store that nobody is using, in the background. The slot stays
// until then, so that a new user waits for the file's lock to be free. The
// caller holds the pool's lock.
func (p *Pool) retire(id string, s *slot) {
	if s.users > 0 || s.store == nil {
		return
	}
	if s.idle != nil {
		s.idle.Stop()
	}
	store := s.store
	s.users++
	if !s.erased && store.longTail.Swap(false) {
		// The store stays in use meanwhile, so that no read or delete waits for this.
		p.closing.Go(func() {
			store.settle()
			p.mu.Lock()
			defer p.mu.Unlock()
			s.users--
			p.retire(id, s)
		})
		return
	}
	s.opening.Lock() // free, since it is only held by users
	s.store = nil
	p.closing.Go(func() {
		_ = store.file.Close()
		s.opening.Unlock()
		p.leave(id, s)
	})
}

// Close closes every store. Nothing may be using the pool.
func (p *Pool) Close() {
	p.stopping.Store(true)
	p.mu.Lock()
	for id, s := range p.slots {
		p.retire(id, s)
	}
	p.mu.Unlock()
	p.closing.Wait()
}
