package ingest

import (
	"maps"
	"sync"

	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Screen is what one run or ingest passes over: the records that were erased from its
// connection, and those that a rule keeps out. It holds for the whole of that write,
// since an erasure is refused meanwhile. A nil Screen passes over nothing.
type Screen struct {
	Blocked vault.Blocklist
	// Rule returns the id of a rule that a record matches, or "". It may be nil.
	Rule func(stream string, data []byte) string
	// Waiting names the rules that would apply if they were resumed.
	Waiting []string

	mu     sync.Mutex
	counts api.PassedOver
	byRule map[string]int64
}

// Screens makes screens, and keeps the rules' counts.
type Screens interface {
	// Screen is called once the write has been announced in control.db, with no lock held.
	Screen(connectionID string) (*Screen, error)
	Count(tx *controldb.Tx, connectionID string, keptOut map[string]int64)
}

// NoScreens passes over nothing.
type NoScreens struct{}

// Screen implements Screens.
func (NoScreens) Screen(string) (*Screen, error) { return &Screen{}, nil }

// Count implements Screens.
func (NoScreens) Count(*controldb.Tx, string, map[string]int64) {}

// Empty reports whether every record will pass.
func (s *Screen) Empty() bool { return s == nil || s.Blocked.Len() == 0 && s.Rule == nil }

// Refuses reports whether a change must not be stored, and counts it if so.
func (s *Screen) Refuses(change *recordlog.Change) bool {
	if s.Empty() || change.Delete {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.Blocked.Has(change.Stream, change.Key) {
		s.counts.RecordsBlocked++
		return true
	}
	if s.Rule == nil {
		return false
	}
	rule := s.Rule(change.Stream, change.Data)
	if rule == "" {
		return false
	}
	if s.byRule == nil {
		s.byRule = map[string]int64{}
	}
	s.byRule[rule]++
	s.counts.RecordsKeptOut++
	return true
}

// Counts returns what has been refused so far.
func (s *Screen) Counts() api.PassedOver {
	if s == nil {
		return api.PassedOver{}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.counts
}

// ByRule returns how many records each rule has kept out.
func (s *Screen) ByRule() map[string]int64 {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.byRule)
}

// apply stores the changes that pass. The blobs of the others came in requests of their own, and go again.
func (s *Screen) apply(store *vault.Store, changes []recordlog.Change) (passed []recordlog.Change, changed int64, err error) {
	passed = changes
	var refused []recordlog.Change
	if !s.Empty() {
		passed = nil
		for i := range changes {
			if s.Refuses(&changes[i]) {
				refused = append(refused, changes[i])
			} else {
				passed = append(passed, changes[i])
			}
		}
	}
	store.Refuse(refused)
	changed, err = store.Apply(passed)
	return passed, changed, err
}
