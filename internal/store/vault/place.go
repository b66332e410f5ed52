package vault

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/durable"
	"pdpp/internal/base/shred"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/seal"
	"pdpp/pkg/api"
)

// The names in a connection's directory. A rewrite builds nextFile under the key
// named with nextKeySuffix, and commits by renaming DataFile to oldFile, or to
// plainFile if it has format 1.
const (
	DataFile      = "data.db"
	nextFile      = "data.next"
	oldFile       = "data.old"
	plainFile     = "data.plain"
	nextKeySuffix = ".next"
)

// place is where a connection's files and its key lie.
type place struct{ id, dir, keyFile string }

func (p place) path(name string) string { return filepath.Join(p.dir, name) }

func (p place) nextKeyFile() string { return p.keyFile + nextKeySuffix }

func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

func (p place) create(docs Docs) (contents, error) {
	key, err := seal.CreateBlockKey(p.keyFile)
	if err != nil {
		return nil, boltfile.WriteError(err)
	}
	g, err := createGeneration(p, DataFile, key, docs)
	if err != nil {
		return nil, err
	}
	err = os.Mkdir(p.path(PacksDir), 0o700)
	shred.KeepInPlace(p.dir) // for what a connector writes here later
	if err := errors.Join(err, durable.SyncDir(p.dir), durable.SyncDir(filepath.Dir(p.dir))); err != nil {
		g.close()
		return nil, boltfile.WriteError(err)
	}
	return g, nil
}

// open opens the contents, and reports whether a rewrite has committed and not
// yet destroyed what it replaced. What an uncommitted one left is removed.
func (p place) open() (c contents, unfinished bool, err error) {
	interrupted := exists(p.nextKeyFile())
	if interrupted && !exists(p.path(DataFile)) && (exists(p.path(oldFile)) || exists(p.path(plainFile))) {
		if err := p.rename(nextFile, DataFile); err != nil {
			return nil, false, err
		}
	}
	large := slices.Concat(slices.Collect(maps.Values(buckets)), format1Large)
	file, err := boltfile.Open(p.path(DataFile), storeName(p.id), Format, large...)
	if err != nil {
		return nil, false, err
	}
	if file.Format == 1 {
		c, err = openFormat1(p, file)
	} else if c, err = p.unlock(file, p.keyFile); interrupted && api.CodeOf(err) == api.CodeStoreKeyMissing {
		c, err = p.unlock(file, p.nextKeyFile())
		unfinished = true
	}
	if err != nil {
		_ = file.Close()
		if errors.Is(err, boltfile.ErrDamaged) {
			err = boltfile.Corrupt(storeName(p.id), err)
		}
		return nil, false, err
	}
	if interrupted && !unfinished {
		_ = p.abandonRewrite() // the next rewrite tries again
	}
	return c, unfinished, nil
}

func (p place) unlock(file *boltfile.File, keyFile string) (contents, error) {
	missing := func(what string) error {
		return api.Errorf(api.CodeStoreKeyMissing, "The key of %s %s, and nothing of the connection can be read without it.", p.id, what).Next("pdppctl doctor")
	}
	key, err := seal.ReadBlockKey(keyFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, missing("is missing")
	} else if err != nil {
		return nil, boltfile.ReadError(err)
	}
	g, err := openGeneration(p, file, key)
	if errors.Is(err, errWrongKey) {
		return nil, missing("is damaged or is not its own")
	} else if err != nil {
		return nil, err
	}
	return g, nil
}

func (p place) rename(from, to string) error {
	if err := os.Rename(p.path(from), p.path(to)); err != nil {
		return boltfile.WriteError(err)
	}
	return boltfile.WriteError(durable.SyncDir(p.dir))
}

// removePacks removes the packs whose names have, or else lack, a key's prefix.
func (p place) removePacks(key *seal.BlockKey, itsOwn bool) (err error) {
	entries, _ := os.ReadDir(p.path(PacksDir))
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), packPrefix(key)) == itsOwn {
			err = errors.Join(err, os.RemoveAll(filepath.Join(p.path(PacksDir), entry.Name())))
		}
	}
	return err
}

// abandonRewrite removes what a rewrite made before its commit.
func (p place) abandonRewrite() error {
	key, err := seal.ReadBlockKey(p.nextKeyFile())
	if errors.Is(err, fs.ErrNotExist) {
		return os.RemoveAll(p.path(nextFile))
	} else if err != nil {
		return err
	}
	if err := errors.Join(p.removePacks(key, true), os.RemoveAll(p.path(nextFile))); err != nil {
		return err
	}
	if _, err := shred.File(p.nextKeyFile()); err != nil {
		return err
	}
	return os.Remove(p.nextKeyFile())
}

// destroyReplaced destroys the contents that g has replaced: plain files by
// overwriting them, and sealed ones by overwriting their key. It can be repeated.
func (p place) destroyReplaced(g *generation) error {
	for _, name := range []string{plainFile, Format1Blobs} {
		if err := shred.Remove(p.path(name)); err != nil {
			return err
		}
		crashpoint.At("rewrite.after_overwrite")
	}
	if _, err := shred.File(p.keyFile); err != nil {
		return err
	}
	crashpoint.At("rewrite.after_key_destroyed")
	return errors.Join(os.RemoveAll(p.path(oldFile)), p.removePacks(g.key, false), durable.SyncDir(p.dir))
}

// promoteKey is a rewrite's last step.
func (p place) promoteKey() error {
	if err := os.Rename(p.nextKeyFile(), p.keyFile); err != nil {
		return err
	}
	return durable.SyncDir(filepath.Dir(p.keyFile))
}
