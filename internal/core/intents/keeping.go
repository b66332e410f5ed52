package intents

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"pdpp/internal/base/durable"
	"pdpp/internal/base/shred"
	"pdpp/internal/core/credentials"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/seal"
	"pdpp/pkg/api"
)

// Shelf keeps what pending intents hold, in a sealed file for each. They become
// a connection's settings, so they must not reach control.db, which no delete erases.
type Shelf struct {
	Dir string
	Key *seal.Key
}

// held is the content of an intent's file.
type held struct {
	NextStep api.Step           `json:"next_step"`
	Request  api.NewConnection  `json:"request"`
	KeyHash  string             `json:"key_hash,omitempty"`
	SignIn   credentials.SignIn `json:"sign_in,omitzero"`
	Verifier string             `json:"verifier,omitempty"`
}

func purpose(id string) string { return "intent " + id }

func (s Shelf) put(in *intent) error {
	sealed, err := s.Key.Seal(purpose(in.IntentID), held{in.NextStep, in.request, in.keyHash, in.signIn, in.verifier})
	if err == nil {
		err = os.MkdirAll(s.Dir, 0o700)
	}
	if err == nil {
		err = errors.Join(durable.WriteFile(filepath.Join(s.Dir, in.IntentID), []byte(sealed)), durable.SyncDir(filepath.Dir(s.Dir)))
	}
	return boltfile.WriteError(err)
}

// fill gives a pending intent back what it held, and reports whether it could.
func (s Shelf) fill(in *intent) bool {
	var h held
	sealed, err := os.ReadFile(filepath.Join(s.Dir, in.IntentID))
	if err != nil || s.Key.Open(purpose(in.IntentID), string(sealed), &h) != nil {
		return false
	}
	in.NextStep, in.request, in.keyHash, in.signIn, in.verifier = h.NextStep, h.Request, h.KeyHash, h.SignIn, h.Verifier
	in.signIn.AuthConfigID = in.AuthConfigID
	return true
}

func (s Shelf) erase(name string) {
	if err := shred.Remove(filepath.Join(s.Dir, name)); err != nil {
		slog.Warn("an intent's sealed file stays until the next start", "intent_id", name, "error", err)
	}
}

// save writes the intent's row as it stands, or as it will once it has ended with that status.
func (in *intent) save(tx *controldb.Tx, status api.IntentStatus) {
	row := controldb.Intent{Intent: in.Intent, By: in.by}
	row.Status = status
	if status != api.IntentBlocked {
		row.NextStep = endedStep(in.NextStep.Kind, status)
	}
	if in.Failure != nil {
		row.Failure = api.Errorf(in.Failure.Code, "The sign-in failed.") // the message could name an account
	}
	controldb.Intents.Put(tx, in.IntentID, row)
}

// Resume takes up the intents of the last daemon. One whose file is gone, as
// after a restore, has expired, and a file that no intent needs is erased.
func (s *Service) Resume() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	err := s.db.View(func(tx *controldb.Tx) error {
		for id, row := range controldb.Intents.All(tx) {
			s.byID[id] = &intent{Intent: row.Intent, by: row.By}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, in := range s.byID {
		switch {
		case in.Status != api.IntentPending:
		case s.shelf.fill(in):
			s.address(in)
		default:
			s.endLocked(in, api.IntentExpired)
		}
	}
	s.expireLocked()
	files, _ := os.ReadDir(s.shelf.Dir) // missing until the first intent
	for _, file := range files {
		if in := s.byID[file.Name()]; in == nil || in.Status != api.IntentPending {
			s.shelf.erase(file.Name())
		}
	}
	return nil
}

// Run erases what expired intents held, even if nobody asks after them.
func (s *Service) Run(ctx context.Context) {
	tick := time.Tick(time.Minute)
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick:
			s.mu.Lock()
			s.expireLocked()
			s.mu.Unlock()
		}
	}
}
