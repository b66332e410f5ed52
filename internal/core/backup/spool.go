package backup

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"errors"
	"io"
	"os"

	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// spool holds a store's dump between its transaction and a client that may be
// slow. The file has no name, and a key that is never stored, so it leaves
// nothing readable on whichever disk had room for it.
type spool struct {
	io.Reader
	file *os.File
	size int64
}

// newSpool falls back on the system's temporary directory, because a full disk
// is when a backup is wanted.
func newSpool(home string, dump func(io.Writer) error) (*spool, error) {
	s, err := spoolIn(home, dump)
	if code := api.CodeOf(err); code == api.CodeStorageFull || code == api.CodeStorageFailed {
		if elsewhere, err := spoolIn(os.TempDir(), dump); err == nil {
			return elsewhere, nil
		}
	}
	return s, err
}

func spoolIn(dir string, dump func(io.Writer) error) (s *spool, err error) {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // never fails
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	stream := func() cipher.Stream { return cipher.NewCTR(block, make([]byte, aes.BlockSize)) }

	s = &spool{}
	if s.file, err = os.CreateTemp(dir, ".pdpp-spool-*"); err != nil {
		return nil, boltfile.WriteError(err)
	}
	if err = os.Remove(s.file.Name()); err == nil {
		err = dump(cipher.StreamWriter{S: stream(), W: s.file})
	}
	if err == nil {
		s.size, err = s.file.Seek(0, io.SeekCurrent)
	}
	if err != nil {
		s.close()
		if errors.Is(err, vault.ErrErased) {
			return nil, err
		}
		return nil, boltfile.WriteError(err)
	}
	s.Reader = cipher.StreamReader{S: stream(), R: io.NewSectionReader(s.file, 0, s.size)}
	return s, nil
}

func (s *spool) close() { _ = s.file.Close() }
