package backup

import (
	"bufio"
	"errors"
	"io"
	"path/filepath"
	"slices"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/pkg/api"
)

// enrolKeyring goes before the dump of control.db, so that a restored home knows the keyring.
func (a *archiver) enrolKeyring() (err error) {
	if a.opts.Keyring == "" {
		return nil
	}
	if a.summary.Keyring, err = a.keyringPath(a.opts.Keyring); err != nil {
		return err
	}
	file, err := a.enrol(a.caller, a.summary.Keyring, keyring.Create)
	if err == nil {
		a.summary.KeyringCreated = file.Created
		file.Close()
	}
	return err
}

// seal starts the sealed stream, once every connection's key is safely in the keyring.
func (a *archiver) seal(w io.Writer, ids []string) error {
	file, err := a.enrol(a.caller, a.summary.Keyring, keyring.Open)
	if err != nil {
		return err
	}
	err = a.giveKeys(a.summary.Keyring, file, ids)
	file.Close()
	if err == nil {
		a.sealed, err = file.NewWriter(w)
	}
	return err
}

// beginPart seals what follows under a connection's key, or the keyring's own. A
// part is a whole gzip member of whole tar entries, so the parts that can still be
// opened, joined, are an archive without the others.
func (a *archiver) beginPart(name string) error {
	if a.sealed == nil {
		return nil
	}
	if err := errors.Join(a.tar.Flush(), a.gzip.Close()); err != nil {
		return err
	}
	a.gzip.Reset(a.sealed)
	return a.sealed.Begin(name)
}

// source is an archive that is being read, with its seal, if any, taken off.
type source struct {
	io.Reader
	// These are set for a sealed archive only.
	sealed      *keyring.Reader
	ring        *keyring.Ring
	keyringPath string
}

// openSource needs no keyring for a plain archive, and ignores one.
func openSource(archive io.Reader, keyringPath string) (*source, error) {
	buffered := bufio.NewReaderSize(archive, 64<<10)
	if !keyring.IsSealed(buffered) {
		return &source{Reader: buffered}, nil
	}
	if keyringPath == "" {
		return nil, api.Errorf(api.CodeInvalidKeyring, "The archive is sealed, and cannot be read without the keyring that it was made with. Nothing was changed.").
			Next("Add --keyring FILE.")
	} else if !filepath.IsAbs(keyringPath) {
		return nil, api.Invalid("keyring", "The keyring needs an absolute path on the daemon's machine.")
	}
	s := &source{keyringPath: home.RealPath(keyringPath)}
	var err error
	if s.ring, err = keyring.Read(s.keyringPath); err != nil {
		return nil, badKeyring(s.keyringPath, err).Next("Name the keyring that the backup was made with, or another copy of it.")
	}
	if s.sealed, err = s.ring.NewReader(buffered); err != nil {
		return nil, s.explain(err)
	}
	s.Reader = s.sealed
	return s, nil
}

// explain words a failure to read the archive.
func (s *source) explain(err error) error {
	if coded, ok := errors.AsType[*api.Error](err); ok {
		return coded
	}
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return invalid("it is cut short")
	case errors.Is(err, keyring.ErrTooNew):
		return api.Errorf(api.CodeStoreTooNew, "A newer release sealed the archive. Nothing was changed.").Next("Restore it with that release.")
	case errors.Is(err, keyring.ErrOtherKeyring):
		return badKeyring(s.keyringPath, err).Next("Name the keyring that the backup was made with.")
	case errors.Is(err, keyring.ErrKeyUnknown):
		return badKeyring(s.keyringPath, errors.New("it lacks a key that the archive needs, so it is an older copy, or the archive is damaged")).
			Next("Use the keyring that the backup was made with, or get what this one opens with --connection ID.")
	}
	return invalid("it is damaged")
}

// erased lists the connections whose parts were passed over because they have been deleted.
func (s *source) erased() []string {
	if s.sealed == nil {
		return []string{}
	}
	return append([]string{}, s.sealed.Erased...)
}

// dropErased does to the rows of those connections what their delete did, and
// makes the keyring known, so that deletes in the restored home reach it.
func (s *source) dropErased(tx *controldb.Tx, c caller.Caller, cascade []connections.Hook) error {
	for _, id := range s.erased() {
		conn, ok := controldb.Connections.Get(tx, id)
		if !ok {
			return invalid("the part of %s belongs to no connection", id)
		}
		if err := connections.Remove(tx, conn, cascade); err != nil {
			return err
		}
		c.OrgID = conn.OrgID
		event := audit.New(c, connections.OpDelete, id).About(conn)
		event.Data.Reason = "erased_from_keyring"
		event.Append(tx)
	}
	if s.ring != nil {
		remember(tx, s.keyringPath, s.ring)
		row, _ := controldb.Keyrings.Get(tx, s.keyringPath)
		live := s.ring.Names()
		row.Pending = slices.DeleteFunc(row.Pending, func(id string) bool { return !slices.Contains(live, id) })
		controldb.Keyrings.Put(tx, s.keyringPath, row)
	}
	return nil
}
