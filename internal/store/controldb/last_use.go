package controldb

import (
	"maps"
	"sync"
	"time"
)

// LastUses is keyed by a token's id, a device's id, or a grant's and a connection's.
const LastUses Table[time.Time] = "last_uses"

// useDelay is how long a use is known only in memory, so that no request waits for the disk to note it.
const useDelay = time.Second

// recentUses holds the rows that LastUses is about to get.
type recentUses struct {
	mu sync.Mutex
	// at is replaced, never changed.
	at    map[string]time.Time
	timer *time.Timer
}

// LastUse returns a row of LastUses, or nil.
func (tx *Tx) LastUse(key string) *time.Time {
	if at, ok := tx.uses[key]; ok {
		return &at
	}
	if at, ok := LastUses.Get(tx, key); ok {
		return &at
	}
	return nil
}

// snapshot is taken before a transaction begins, so that a use is either in it or in the transaction.
func (u *recentUses) snapshot() map[string]time.Time {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.at
}

// NoteUse sets a row of LastUses to the present.
func (db *DB) NoteUse(key string) {
	u := &db.uses
	u.mu.Lock()
	defer u.mu.Unlock()
	next := map[string]time.Time{}
	maps.Copy(next, u.at)
	next[key], u.at = Now(), next
	if u.timer == nil {
		u.timer = time.AfterFunc(useDelay, db.saveUses)
	}
}

func (db *DB) saveUses() {
	u := &db.uses
	u.mu.Lock()
	if u.timer != nil {
		u.timer.Stop()
	}
	saved := u.at
	u.timer = nil
	u.mu.Unlock()
	if len(saved) == 0 {
		return
	}
	err := db.Update(func(tx *Tx) error {
		for key, at := range saved {
			LastUses.Put(tx, key, at)
		}
		return nil
	})
	if err != nil {
		return // they are saved with the next
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.at = maps.Clone(u.at)
	maps.DeleteFunc(u.at, func(key string, at time.Time) bool { return saved[key].Equal(at) })
}
