// Package auth turns credentials into callers: bearer tokens, of which only
// hashes are stored, and owner sessions.
package auth

import (
	"sync"
	"time"

	"pdpp/internal/store/controldb"
	"pdpp/internal/store/seal"
)

// Service issues and checks credentials.
type Service struct {
	db       *controldb.DB
	key      *seal.Key
	throttle throttle

	linksMu sync.Mutex
	// links holds the unused one-time sign-in codes, by hash.
	links map[string]link
}

type link struct {
	claims    claims
	expiresAt time.Time
}

// New returns the service.
func New(db *controldb.DB, key *seal.Key) *Service {
	return &Service{db: db, key: key, links: map[string]link{}}
}
