package connections

import (
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/paths"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// The events of a home's keys.
var (
	OpMoveKeys     = audit.Op{Type: "home.keys_moved", Operation: "move_keys", Resource: "home"}
	OpClaimKeys    = audit.Op{Type: "home.keys_claimed", Operation: "claim_keys", Resource: "home"}
	opKeyDestroyed = audit.Op{Type: "home.key_destroyed", Operation: "destroy_key", Resource: "home"}
)

// OpenStores opens the pool of a home's stores.
func OpenStores(db *controldb.DB, opts keys.Options) (*vault.Pool, error) {
	marked, _ := markedForErasure(db) // a damaged control store fails whatever comes next
	opts.Erasing = len(marked) > 0
	return vault.NewPool(opts.Home.Connections(), opts)
}

// Keys returns the home's keys folder.
func (s *Service) Keys() *keys.Folder { return s.stores.Keys() }

// Closed returns the places that no setting may name.
func (s *Service) Closed() paths.Closed {
	if s.Home == "" {
		return nil
	}
	return paths.Closed{string(s.Home), s.Home.KeyFile(), s.Keys().Path()}
}

// MoveKeys moves the home's keys to the folder at path, and overwrites the old ones.
func (s *Service) MoveKeys(c caller.Caller, path string) (api.KeysChange, error) {
	if err := s.checkKeysFolder(c, path); err != nil {
		return api.KeysChange{}, err
	}
	moved, err := s.Keys().Move(filepath.Clean(path))
	if err != nil {
		return api.KeysChange{}, err
	}
	return s.recordKeysChange(c, OpMoveKeys, api.KeysChange{Path: moved.To, PreviousPath: moved.From, KeyCount: moved.Keys, KeptCount: moved.Left})
}

// ClaimKeys makes the folder at path the home's, on its owner's word that no other home needs the keys there.
func (s *Service) ClaimKeys(c caller.Caller, path string) (api.KeysChange, error) {
	if err := s.checkKeysFolder(c, path); err != nil {
		return api.KeysChange{}, err
	}
	change := api.KeysChange{Path: filepath.Clean(path), PreviousPath: s.Keys().Path()}
	claimed, err := s.Keys().Claim(change.Path)
	if err != nil {
		return change, err
	}
	change.KeyCount = claimed
	return s.recordKeysChange(c, OpClaimKeys, change)
}

func (s *Service) checkKeysFolder(c caller.Caller, path string) error {
	if !c.Host {
		return api.Errorf(api.CodePermission, "The keys open every org's data, so only the daemon's own user may move them.").
			Next("Run pdppctl as that user, without a token or a password.")
	}
	if !filepath.IsAbs(path) {
		return api.Invalid("path", "The keys folder needs an absolute path on the daemon's machine.")
	}
	stores, real := home.RealPath(s.Home.Connections()), home.RealPath(path)
	if inside, err := filepath.Rel(stores, real); err == nil && filepath.IsLocal(inside) {
		return api.Invalid("path", "The keys cannot lie among the connections that they seal.").Next("Name another folder.")
	}
	// The folder is closed to every connector, which would close the home's surroundings too.
	if inside, err := filepath.Rel(real, stores); err == nil && filepath.IsLocal(inside) {
		return api.Invalid("path", "The keys need a folder of their own, and %s holds the data directory.", path).Next("Name a new folder.")
	}
	return s.db.View(func(tx *controldb.Tx) error {
		// A connector that is running was not told to keep out of the new folder.
		for runID := range controldb.ActiveRuns.All(tx) {
			return api.Errorf(api.CodeRunActive, "A run is in progress; cancel it or let it finish, then try again.").Next("pdppctl runs cancel %s", runID)
		}
		return nil
	})
}

func (s *Service) recordKeysChange(c caller.Caller, op audit.Op, change api.KeysChange) (api.KeysChange, error) {
	s.wakeTidying()
	change.Object = "keys_change"
	err := s.db.Urgent(func(tx *controldb.Tx) error {
		event := audit.New(c, op, "")
		event.Data.ConnectionCount = int64(change.KeyCount)
		change.AuditEventID = event.Append(tx)
		return nil
	})
	return change, audit.Recorded(err)
}

// pendingKeys are those of the connections that were deleted while the keys folder was away.
type pendingKeys struct {
	mu  sync.Mutex
	ids map[string]bool
	// added wakes DestroyPendingKeys.
	added chan struct{}
}

func (p *pendingKeys) set(id string, pending bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !pending {
		delete(p.ids, id)
		return
	}
	p.ids[id] = true
	select {
	case p.added <- struct{}{}:
	default:
	}
}

func (p *pendingKeys) list() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Sorted(maps.Keys(p.ids))
}

// DestroyPendingKeys finishes the deletes that missed the keys folder, as soon as it is back.
func (s *Service) DestroyPendingKeys(ctx context.Context) {
	const retryEvery = time.Second
	for {
		var retry <-chan time.Time
		if s.RetryPendingKeys() {
			retry = time.After(retryEvery)
		}
		select {
		case <-retry:
		case <-s.pending.added:
		case <-ctx.Done():
			return
		}
	}
}

// RetryPendingKeys destroys them if their folder is back, and reports whether any is left.
func (s *Service) RetryPendingKeys() (left bool) {
	for _, id := range s.pending.list() {
		if errors.Is(s.Keys().Check(), keys.ErrAway) {
			return true
		}
		s.finishErasure(id)
	}
	return len(s.pending.list()) > 0
}
