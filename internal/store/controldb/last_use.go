package controldb

import "time"

// LastUses is keyed by a token's id, a device's id, or a grant's and a connection's.
const LastUses Table[time.Time] = "last_uses"

// LastUse returns a row of LastUses, or nil.
func (tx *Tx) LastUse(key string) *time.Time {
	if at, ok := LastUses.Get(tx, key); ok {
		return &at
	}
	return nil
}
