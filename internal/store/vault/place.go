package vault

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/shred"
	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/format1"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/seal"
	"pdpp/pkg/api"
)

// The names in a connection's directory. A rewrite builds nextFile under the key
// in the slot keys.Next, and commits by renaming DataFile to oldFile, or to
// plainFile if it has format 1.
const (
	DataFile  = "data.db"
	nextFile  = "data.next"
	oldFile   = "data.old"
	plainFile = "data.plain"
)

// place is where a connection's files and its key lie.
type place struct {
	id, dir string
	*shared
}

func (p place) path(name string) string { return filepath.Join(p.dir, name) }

func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

func (p place) create(docs Docs) (*contents, error) {
	key, err := p.keys.Create(p.id, keys.Current)
	if err != nil {
		return nil, boltfile.WriteError(err)
	}
	g, err := createGeneration(p, DataFile, key, docs)
	if err != nil {
		return nil, err
	}
	err = os.Mkdir(p.path(packfile.Dir), 0o700)
	shred.KeepInPlace(p.dir) // for what a connector writes here later
	if err := errors.Join(err, p.fs.SyncDir(p.dir), p.fs.SyncDir(filepath.Dir(p.dir))); err != nil {
		g.close()
		return nil, boltfile.WriteError(err)
	}
	return g.contents(), nil
}

// open opens the contents, and reports whether a rewrite has committed and not
// yet destroyed what it replaced. What an uncommitted one left is removed.
func (p place) open() (c *contents, unfinished bool, err error) {
	// The keys are read first, since their folder may ask how this store is sealed.
	key, keyErr := p.keys.Read(p.id, keys.Current)
	next, nextErr := p.keys.Read(p.id, keys.Next)
	interrupted := nextErr == nil
	if !exists(p.path(DataFile)) && (exists(p.path(oldFile)) || exists(p.path(plainFile))) {
		if !interrupted {
			return nil, false, p.keyError(nextErr)
		}
		if err := p.rename(nextFile, DataFile); err != nil {
			return nil, false, err
		}
	}
	file, err := boltfile.Open(p.path(DataFile), storeName(p.id), Format, largeBuckets()...)
	if err != nil {
		return nil, false, err
	}
	switch {
	case file.Format == 1:
		c, err = openPlain(p, file)
	case keyErr != nil:
		err = p.keyError(keyErr)
	default:
		c, err = p.unlock(file, key)
	}
	if interrupted && api.CodeOf(err) == api.CodeStoreKeyMissing {
		c, err = p.unlock(file, next)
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

// largeBuckets are those whose branches are checked only as they are used.
func largeBuckets() [][]byte {
	return slices.Concat(blockfile.BucketNames(), format1.LargeBuckets)
}

// sealing reads how a store that is not open is sealed.
func (p place) sealing() (keys.Sealing, error) {
	path := p.path(DataFile)
	if !exists(path) {
		path = p.path(nextFile)
	}
	format, fingerprint, err := blockfile.Peek(path, largeBuckets())
	switch {
	case err != nil:
		return keys.Sealing{}, err
	case format == 1:
		return keys.Sealing{Plain: true, Migrating: exists(p.path(nextFile))}, nil
	}
	return keys.Sealing{Fingerprint: fingerprint}, nil
}

// keyError explains why a key could not be read.
func (p place) keyError(err error) error {
	switch {
	case errors.Is(err, keys.ErrAway):
		return err
	case errors.Is(err, fs.ErrNotExist):
		return p.missingKey("is missing")
	}
	return boltfile.ReadError(err)
}

func (p place) missingKey(what string) *api.Error {
	return api.Errorf(api.CodeStoreKeyMissing, "The key of %s %s, and nothing of the connection can be read without it.", p.id, what).Next("pdppctl doctor")
}

// ErrOutdated is matched by the error of a store whose key a later rewrite has replaced.
var ErrOutdated = errors.New("the store is older than its key")

// wrongKey is the error of a store that needs the key with that fingerprint, and finds another.
func (p place) wrongKey(needed uint64) error {
	if p.keys.Retired(p.id, needed) {
		coded := api.Errorf(api.CodeStoreKeyMissing, "The store of %s is older than its key: a rewrite has replaced the key since these files were copied, and the old one is destroyed.", p.id)
		return reasoned{coded.Next("pdppctl doctor"), ErrOutdated}
	}
	return p.missingKey("is damaged or is not its own")
}

func (p place) unlock(file *boltfile.File, key *seal.BlockKey) (*contents, error) {
	g, err := openGeneration(p, file, key)
	if wrong, ok := errors.AsType[wrongKey](err); ok {
		return nil, p.wrongKey(wrong.needed)
	} else if err != nil {
		return nil, err
	}
	return g.contents(), nil
}

func (p place) rename(from, to string) error {
	if err := p.fs.Rename(p.path(from), p.path(to)); err != nil {
		return boltfile.WriteError(err)
	}
	return boltfile.WriteError(p.fs.SyncDir(p.dir))
}

// packsOf returns the names of the packs that were made under a key.
func (p place) packsOf(key *seal.BlockKey) (names []string) {
	entries, _ := os.ReadDir(p.path(packfile.Dir))
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), packfile.Prefix(key)) {
			names = append(names, entry.Name())
		}
	}
	return names
}

// removePacks syncs their folder, or a loss of power could bring them back after their rewrite has ended.
func (p place) removePacks(names []string) (err error) {
	if len(names) == 0 {
		return nil
	}
	dir := p.path(packfile.Dir)
	for _, name := range names {
		err = errors.Join(err, os.RemoveAll(filepath.Join(dir, name)))
	}
	return errors.Join(err, p.fs.SyncDir(dir))
}

// abandonRewrite removes what a rewrite made before its commit.
func (p place) abandonRewrite() error {
	key, err := p.keys.Read(p.id, keys.Next)
	if errors.Is(err, fs.ErrNotExist) {
		return os.RemoveAll(p.path(nextFile))
	} else if err != nil {
		return err
	}
	if err := errors.Join(p.removePacks(p.packsOf(key)), os.RemoveAll(p.path(nextFile))); err != nil {
		return err
	}
	return p.keys.Abandon(p.id)
}

// destroyReplaced destroys the contents that g has replaced: plain files by
// overwriting them, and sealed ones by overwriting their key. It can be repeated.
func (p place) destroyReplaced(g *generation) error {
	// The switch must be on disk before its alternative is destroyed, whichever process made it.
	if err := cmp.Or(p.keys.CheckKey(p.id), p.fs.SyncDir(p.dir)); err != nil {
		return err
	}
	for _, name := range []string{plainFile, format1.BlobsDir} {
		if err := shred.Remove(p.path(name)); err != nil {
			return err
		}
		crashpoint.At("rewrite.after_overwrite")
	}
	if _, err := p.keys.Destroy(p.id, keys.Current); err != nil {
		return err
	}
	crashpoint.At("rewrite.after_key_destroyed")
	unlisted := g.packs.Strangers(g.now.Load().Packs)
	err := errors.Join(os.RemoveAll(p.path(oldFile)), p.removePacks(unlisted))
	return errors.Join(err, p.fs.SyncDir(p.dir))
}
