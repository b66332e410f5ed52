package connections

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"pdpp/internal/base/durable"
	"pdpp/internal/base/shred"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/vault"
)

// HasUploads reports whether a connection keeps files that were uploaded as its source.
func (s *Service) HasUploads(id string) bool {
	uploads, _ := os.ReadDir(filepath.Join(s.Dir(id), UploadDir))
	return len(uploads) > 0
}

// HasOwnFiles reports whether a connection's connector keeps any file of its own.
func (s *Service) HasOwnFiles(id string) (found bool) {
	_ = fs.WalkDir(os.DirFS(s.Dir(id)), connectorHome, func(name string, entry fs.DirEntry, err error) error {
		switch {
		case name == UploadDir:
			return fs.SkipDir
		case err == nil && !entry.IsDir():
			found = true
			return fs.SkipAll
		}
		return nil
	})
	return found
}

// EraseUploads overwrites a connection's uploaded files, and drops the settings that
// name them. It returns their size. The caller holds the write lock.
func (s *Service) EraseUploads(id string) (int64, error) {
	// A connector could have left a link in the place of its home.
	if info, err := os.Lstat(filepath.Join(s.Dir(id), connectorHome)); err != nil || !info.IsDir() {
		return 0, nil //nolint:nilerr // it holds no uploads of its own
	}
	dir := filepath.Join(s.Dir(id), UploadDir)
	size, err := shred.Survey(dir, nil).Apply()
	if err == nil {
		err = errors.Join(vault.RemoveTree(dir), durable.SyncDir(filepath.Dir(dir)))
	}
	if err != nil {
		return size, boltfile.WriteError(err)
	}
	return size, s.Read(id, func(store *vault.Store) error {
		stored, err := configDoc.Get(store)
		if err != nil {
			return err
		}
		maps.DeleteFunc(stored.Settings, func(_, value string) bool {
			return strings.HasPrefix(value+"/", uploadDir+"/") || strings.Contains(value, "/"+id+"/"+UploadDir)
		})
		return store.Save(configDoc.Set(stored))
	})
}
