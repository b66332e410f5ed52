package backup

import (
	"bufio"
	"compress/gzip"
	"errors"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/backupdir"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Origin is a backup to be read.
type Origin struct {
	// Archive is read unless there is a Folder.
	Archive io.Reader
	// Folder and Keyring are absolute paths. A plain archive needs no keyring, and ignores one.
	Folder, Keyring string
	// At picks the folder's newest snapshot that is no later, unless it is zero.
	At time.Time
	// SkipDamaged lists as lost the blobs that are damaged in the folder.
	SkipDamaged bool
}

// source is a backup that is being read.
type source struct {
	// Reader gives the archive's tar.
	io.Reader
	close func()
	// These are set if it is sealed.
	keys        *keyring.Parts
	ring        *keyring.Ring
	keyringPath string
	// kept reads the blobs that a snapshot holds apart from its dumps, and counts in skipped those that it gives up.
	kept    vault.Kept
	skipped int
	// wants, if set, spares a snapshot from reading the other connections' parts.
	wants func(name string) bool
}

// open passes over the parts whose keys are damaged or absent, if skipUnknown.
func (o Origin) open(skipUnknown bool) (*source, error) {
	if o.Folder != "" {
		return o.openSnapshot(skipUnknown)
	} else if !o.At.IsZero() || o.SkipDamaged {
		return nil, api.Invalid("folder", "Only the folder of an incremental backup has snapshots to choose from, or files to pass over.")
	}
	s, buffered := &source{close: func() {}}, bufio.NewReaderSize(o.Archive, 64<<10)
	compressed := io.Reader(buffered)
	if keyring.IsSealed(buffered) {
		if err := s.readKeyring(o.Keyring); err != nil {
			return nil, err
		}
		sealed, err := s.ring.NewReader(buffered)
		if err != nil {
			return nil, s.explain(err)
		}
		sealed.SkipUnknown = skipUnknown
		compressed, s.keys = sealed, &sealed.Parts
	}
	var err error
	if s.Reader, err = gzip.NewReader(compressed); err != nil && s.keys != nil {
		return nil, s.explain(err)
	} else if err != nil {
		return nil, invalid("it is not a pdpp backup")
	}
	return s, nil
}

func (s *source) readKeyring(path string) (err error) {
	if path == "" {
		return api.Errorf(api.CodeInvalidKeyring, "The archive is sealed, and cannot be read without the keyring that it was made with. Nothing was changed.").
			Next("Add --keyring FILE.")
	} else if !filepath.IsAbs(path) {
		return api.Invalid("keyring", "The keyring needs an absolute path on the daemon's machine.")
	}
	s.keyringPath = home.RealPath(path)
	if s.ring, err = keyring.Read(s.keyringPath); err != nil {
		return badKeyring(s.keyringPath, err).Next("Name the keyring that the backup was made with, or another copy of it.")
	}
	return nil
}

// checkKeyringWhole is for whatever needs every part.
func (s *source) checkKeyringWhole() error {
	if s.ring == nil || !s.ring.Damaged() {
		return nil
	}
	return badKeyring(s.keyringPath, keyring.ErrDamaged).Next("Use another copy of it, or get what it still opens with --connection ID.")
}

// explain words a failure to read the backup.
func (s *source) explain(err error) error {
	if coded, ok := errors.AsType[*api.Error](err); ok {
		return coded
	}
	damage, inFolder := errors.AsType[*backupdir.Damage](err)
	if inFolder {
		err = damage.Cause
	}
	switch {
	case errors.Is(err, keyring.ErrTooNew):
		return api.Errorf(api.CodeStoreTooNew, "A newer release sealed the archive. Nothing was changed.").Next("Restore it with that release.")
	case errors.Is(err, keyring.ErrOtherKeyring):
		return badKeyring(s.keyringPath, err).Next("Name the keyring that the backup was made with.")
	case errors.Is(err, keyring.ErrKeyUnknown):
		return badKeyring(s.keyringPath, errors.New("it lacks a key that the archive needs, so it is an older copy, or the archive is damaged")).
			Next("Use the keyring that the backup was made with, or get what this one opens with --connection ID.")
	case inFolder:
		return damagedSnapshot(damage).Next("See which snapshots are whole with --check, and choose one with --at TIME.")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return invalid("it is cut short")
	}
	return invalid("it is damaged")
}

// deleted lists the connections whose parts were passed over because they have been deleted.
func (s *source) deleted() []string {
	if s.keys == nil {
		return []string{}
	}
	return slices.DeleteFunc(append([]string{}, s.keys.Erased...), func(id string) bool { return slices.Contains(s.keys.Replaced, id) })
}

// superseded lists those that were passed over because a later backup has them under new keys.
func (s *source) superseded() []string {
	if s.keys == nil {
		return nil
	}
	return s.keys.Replaced
}

// dropErased does to the rows of both kinds what a delete does, and makes
// the keyring known, so that deletes in the restored home reach it.
func (s *source) dropErased(tx *controldb.Tx, c caller.Caller, cascade []connections.Hook) error {
	if s.keys == nil {
		return nil
	}
	// The cascade would mark a superseded connection for erasure from the keyrings that hold it.
	for path, row := range maps.Collect(controldb.Keyrings.All(tx)) {
		row.Holds = slices.DeleteFunc(row.Holds, func(id string) bool { return slices.Contains(s.superseded(), id) })
		controldb.Keyrings.Put(tx, path, row)
	}
	for _, id := range s.keys.Erased {
		conn, ok := controldb.Connections.Get(tx, id)
		if !ok {
			return invalid("the part of %s belongs to no connection", id)
		}
		if err := connections.Remove(tx, conn, cascade); err != nil {
			return err
		}
		c.OrgID = conn.OrgID
		event := audit.New(c, connections.OpDelete, id)
		if slices.Contains(s.superseded(), id) {
			event = audit.New(c, connections.OpLeaveOut, id)
		}
		event.About(conn).Data.Reason = "erased_from_keyring"
		event.Append(tx)
	}
	remember(tx, s.keyringPath, s.ring)
	row, _ := controldb.Keyrings.Get(tx, s.keyringPath)
	live := s.ring.Names()
	row.Pending = slices.DeleteFunc(row.Pending, func(id string) bool { return !slices.Contains(live, id) })
	controldb.Keyrings.Put(tx, s.keyringPath, row)
	return nil
}
