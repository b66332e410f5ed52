package backup

import (
	"io"
	"os"

	"pdpp/internal/base/spool"
	"pdpp/internal/store/boltfile"
	"pdpp/pkg/api"
)

// setAside holds a dump between its transaction and a client that may be slow.
// It falls back on the system's temporary directory, because a full disk is when
// a backup is wanted.
func setAside(home string, dump func(io.Writer) error) (*spool.File, error) {
	file, err := spoolIn(home, dump)
	if code := api.CodeOf(err); code == api.CodeStorageFull || code == api.CodeStorageFailed {
		if elsewhere, err := spoolIn(os.TempDir(), dump); err == nil {
			return elsewhere, nil
		}
	}
	return file, err
}

func spoolIn(dir string, dump func(io.Writer) error) (*spool.File, error) {
	file, err := spool.New(dir)
	if err != nil {
		return nil, boltfile.WriteError(err)
	}
	if err := dump(file); err != nil {
		_ = file.Close()
		return nil, boltfile.WriteError(err)
	}
	return file, nil
}
