package vault

import (
	"context"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/disk"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

const (
	// maxOpen bounds the stores that stay open while nobody uses them.
	maxOpen = 64
	// idleClose is how long an unused store keeps its memory and its mapping.
	idleClose = 30 * time.Second
)

// shared is what all the stores of a pool use together.
type shared struct {
	keys  *keys.Folder
	fs    disk.FS
	cache *blockfile.Cache
	// memtableBytes is the size of all the memtables.
	memtableBytes atomic.Int64
	// indexTurn lets one search index be built at a time, which bounds the memory.
	indexTurn chan struct{}
}

// Pool opens stores on demand and closes those that fall idle.
type Pool struct {
	// AfterClose, if set before the pool is used, is called when a store that fell idle has let go of its memory.
	AfterClose func()

	root string
	*shared
	// stopping ends the work in the background.
	stopping context.Context
	stop     context.CancelFunc

	mu    sync.Mutex
	slots map[string]*slot
	holds map[string]*holds
	// sizes holds the size on disk of stores that have not been used since it was taken.
	sizes map[string]int64
	// background counts the work that is done off callers' time.
	background sync.WaitGroup
}

// slot is a store that is open, or on its way in or out.
type slot struct {
	// opening serialises opening and closing the file, outside the pool's lock.
	opening sync.Mutex
	// held is an erased store's sealed files. It is set under opening, by a user.
	held []*os.File

	// The rest is guarded by the pool's lock; store and erased are set under both.
	store    *Store
	users    int
	lastUsed time.Time
	idle     *time.Timer
	erased   bool
}

// NewPool returns the pool of the stores in the directories under root, and opens their keys folder.
func NewPool(root string, opts keys.Options) (*Pool, error) {
	if opts.FS == nil {
		opts.FS = disk.OS{}
	}
	p := &Pool{root: root, slots: map[string]*slot{}, holds: map[string]*holds{}, sizes: map[string]int64{}}
	p.shared = &shared{fs: opts.FS, cache: blockfile.NewCache(), indexTurn: make(chan struct{}, 1)}
	p.stopping, p.stop = context.WithCancel(context.Background())
	if err := os.MkdirAll(root, 0o700); err != nil {
		return p, err
	}
	p.keys = keys.Open(opts, sealings{p})
	return p, nil
}

// Keys returns the folder of the stores' keys.
func (p *Pool) Keys() *keys.Folder { return p.keys }

// sealings answers the keys folder's questions, under that folder's lock.
type sealings struct{ pool *Pool }

func (s sealings) IDs() []string {
	all, _ := s.pool.Directories()
	return all
}

func (s sealings) Sealing(id string) keys.Sealing {
	store := s.pool.opened(id)
	if store == nil {
		sealing, err := s.pool.place(id).sealing()
		// Whoever has opened the store meanwhile holds its file's lock.
		store = s.pool.opened(id)
		if err == nil || store == nil {
			return sealing
		}
	}
	return store.contents().sealing()
}

// opened returns a store if it is open.
func (p *Pool) opened(id string) *Store {
	p.mu.Lock()
	defer p.mu.Unlock()
	if s := p.slots[id]; s != nil {
		return s.store
	}
	return nil
}

// Dir returns a connection's directory.
func (p *Pool) Dir(id string) string { return filepath.Join(p.root, id) }

func (p *Pool) place(id string) place { return place{id, p.Dir(id), p.shared} }

// Create makes a connection's key, directory and store, holding docs.
func (p *Pool) Create(id string, docs Docs) error {
	return p.create(id, docs, func(*Store) error { return nil })
}

// CheckNew returns why no key can be made for a connection with that id, or nil.
func (p *Pool) CheckNew(id string) error {
	if p.keys.Has(id, keys.Current) {
		return api.Errorf(api.CodeInvalidState, "%s is there already, and a key is never replaced.", p.keys.File(id)).
			Next("Give this home a keys folder of its own with PDPP_KEYS_DIR, or move that key aside.")
	}
	return p.keys.Check()
}

func (p *Pool) create(id string, docs Docs, fn func(*Store) error) error {
	// This comes before there is any directory whose erasure would take that key.
	if err := p.CheckNew(id); err != nil {
		return err
	}
	if err := os.Mkdir(p.Dir(id), 0o700); err != nil {
		return boltfile.WriteError(err)
	}
	return p.use(id, func() (*Store, error) {
		c, err := p.place(id).create(docs)
		return p.newStore(id, c), err
	}, fn)
}

// Use lends a connection's store to fn, which must not keep it.
func (p *Pool) Use(id string, fn func(*Store) error) error {
	return p.use(id, func() (*Store, error) {
		c, unfinished, err := p.place(id).open()
		store := p.newStore(id, c)
		store.unfinished.Store(unfinished)
		if err == nil {
			_ = store.expungeOwed() // the records are hidden all the same
		}
		return store, err
	}, fn)
}

func (p *Pool) newStore(id string, c *contents) *Store {
	store := &Store{place: p.place(id), holds: p.holdsOf(id), stopping: p.stopping, rewriting: make(chan struct{}, 1)}
	store.current.Store(c)
	store.pin = func() func() {
		s := p.enter(id)
		p.background.Add(1)
		return func() {
			p.leave(id, s)
			p.background.Done()
		}
	}
	return store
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
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	s.store = store
	return store, nil
}

// Peek returns a store's counts if it is open. It never opens one.
func (p *Pool) Peek(id string) (recordlog.Summary, bool) {
	if store := p.opened(id); store != nil {
		return store.Summary(), true
	}
	return recordlog.Summary{}, false
}

// Progress returns how far a store's rewrite has come, or nil if there is none.
func (p *Pool) Progress(id string) *Progress {
	if store := p.opened(id); store != nil {
		return store.progress.Load()
	}
	return nil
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
	delete(p.sizes, id)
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
		delete(p.sizes, id)
		if s.held != nil {
			p.background.Go(func() { p.reclaim(s.held...) })
		}
	case s.erased || s.store.contents().lost() || s.store.halfSwitched.Load() || p.stopping.Err() != nil:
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
	if !s.erased && store.takeDirty() {
		// The store stays in use meanwhile, so that no read or delete waits for this.
		p.background.Go(func() {
			store.flushAll()
			p.mu.Lock()
			defer p.mu.Unlock()
			s.users--
			p.retire(id, s)
		})
		return
	}
	s.opening.Lock() // free, since it is only held by users
	s.store = nil
	p.background.Go(func() {
		if g := store.contents().gen; g != nil {
			store.holds.lose(g.staged)
		}
		store.contents().close()
		s.opening.Unlock()
		p.leave(id, s)
		if p.AfterClose != nil && p.stopping.Err() == nil {
			p.AfterClose()
		}
	})
}

// Close closes every store. Nothing may be using the pool.
func (p *Pool) Close() {
	p.stop()
	p.mu.Lock()
	for id, s := range p.slots {
		p.retire(id, s)
	}
	p.mu.Unlock()
	p.background.Wait()
}
