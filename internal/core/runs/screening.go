package runs

import (
	"fmt"

	"pdpp/internal/core/ingest"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
)

// beginScreening learns what the run must pass over, before its connector starts.
func (e *execution) beginScreening() error {
	screen, err := e.service.Screens.Screen(e.conn.ID)
	if err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.screen = screen
	if e.verifier != nil {
		e.verifier.Begin(screen)
		return nil
	}
	if !screen.Empty() {
		e.lobby = ingest.NewLobby(e.conn.ID, e.service.connections.Dir(e.conn.ID), e.guard)
		// A checkpoint would hide that an upload holds erased records in the clear.
		e.full = e.full || e.service.connections.HasUploads(e.conn.ID)
	}
	for _, id := range screen.Waiting {
		e.remarkLocked("rule_waiting", fmt.Sprintf(`the rule %s kept nothing out, since it waits for "pdppctl rules resume %[1]s"`, id))
	}
	return nil
}

// remarkLocked adds a note of the daemon's own.
func (e *execution) remarkLocked(reason, message string) {
	e.account.remarks++
	e.logLocked("note", "", reason, message)
}

// passesOver screens a record, and tells the lobby what becomes of its blobs.
func (e *execution) passesOver(change *recordlog.Change) (bool, error) {
	if e.lobby == nil {
		return false, nil
	}
	if !e.screen.Refuses(change) {
		return false, e.lobby.Admit(change.Data)
	}
	e.mu.Lock()
	e.account.passOver(e.screen.Counts())
	e.mu.Unlock()
	return true, e.lobby.Refuse(change.Data)
}

// eraseUploads removes the uploaded source of a run that passed over some of it, since that
// holds those records in the clear. The caller holds the write lock.
func (e *execution) eraseUploads() {
	if e.verifier != nil || e.screen.Counts().Total() == 0 || !e.service.connections.HasUploads(e.conn.ID) {
		return
	}
	reason, message := "upload_erased", "the uploaded file held records that were passed over, so pdpp's copy of it was erased"
	if _, err := e.service.connections.EraseUploads(e.conn.ID); err != nil {
		reason, message = "upload_not_erased", "the uploaded file holds records that were passed over, and could not be erased; mend the disk and run again with --full"
	}
	e.mu.Lock()
	e.remarkLocked(reason, message)
	changes := e.reportLocked(nil)
	e.mu.Unlock()
	_ = e.service.connections.Read(e.conn.ID, func(store *vault.Store) error { return store.Save(changes...) }) // only the note is lost
}
