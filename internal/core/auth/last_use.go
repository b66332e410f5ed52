package auth

import (
	"cmp"
	"time"

	"pdpp/internal/store/controldb"
)

// usePrecision keeps a busy token from costing a write for each request.
const usePrecision = time.Minute

// unnotedUse returns the key under which to note a token's use, or "" if a recent one is noted.
func unnotedUse(tx *controldb.Tx, token controldb.Token) string {
	key := cmp.Or(token.DeviceID, token.ID)
	if last := tx.LastUse(key); last != nil && tx.Now.Sub(*last).Abs() < usePrecision {
		return ""
	}
	return key
}
