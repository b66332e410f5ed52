package backup

import (
	"archive/tar"
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/dustin/go-humanize"

	"pdpp/internal/base/durable"
	"pdpp/internal/base/ids"
	"pdpp/internal/base/shred"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/runs"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/format1"
	"pdpp/internal/store/home"
	"pdpp/internal/store/seal"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// maxNoteBytes bounds the entries that are read into memory.
const maxNoteBytes = 1 << 20

func invalid(format string, args ...any) *api.Error {
	return api.Errorf(api.CodeInvalidBackup, "The archive cannot be restored: %s. Nothing was changed.", fmt.Sprintf(format, args...)).
		Next("Use another copy of the backup.")
}

// unpacker fills an empty directory, laid out as a home, from an archive that
// it does not trust. It makes only directories and ordinary files.
type unpacker struct {
	cascade []connections.Hook
	from    *source
	into    home.Dir
	pool    *vault.Pool
	summary *closing
	key     *seal.Key
	// stores holds the ids of the connections whose store has arrived.
	stores map[string]bool
}

// visitor takes an entry whose name is known to be a plain path.
type visitor func(*tar.Header, *tar.Reader) error

func (u *unpacker) unpack(ctx context.Context, visit visitor) error {
	source := &watched{ctx: ctx, source: u.from}
	err := u.entries(tar.NewReader(source), visit)
	if err == nil {
		// gzip's checksum, of everything, is compared at its end.
		if rest, _ := io.ReadAll(io.LimitReader(source, maxNoteBytes)); len(rest) == maxNoteBytes || len(bytes.Trim(rest, "\x00")) > 0 {
			return invalid("it goes on past its end")
		}
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case source.err != nil:
		return u.from.explain(source.err)
	}
	return err
}

// watched remembers why its source failed, whatever the readers above make of it.
type watched struct {
	ctx    context.Context
	source io.Reader
	err    error
}

func (w *watched) Read(p []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := w.source.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n, err
}

func (u *unpacker) entries(archive *tar.Reader, visit visitor) error {
	var first opening
	if header, err := archive.Next(); err != nil || header.Name != openingName || decodeNote(archive, &first) != nil || first.Format < 1 {
		return invalid("it is not a pdpp backup")
	}
	if first.Format > Format {
		return api.Errorf(api.CodeStoreTooNew, "The archive has format %d, and this release reads up to %d. Nothing was changed.", first.Format, Format).
			Next("Restore it with pdpp %.40s or later.", first.Version)
	}
	for {
		header, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF) && u.summary != nil:
			return nil
		case errors.Is(err, io.EOF):
			return invalid("it is cut short")
		case err != nil:
			return invalid("it is damaged")
		case u.summary != nil || header.Typeflag != tar.TypeReg || !filepath.IsLocal(header.Name) || filepath.Clean(header.Name) != header.Name:
			return unexpected(header)
		}
		if err := u.checkRoom(header); err != nil {
			return err
		}
		if err := visit(header, archive); err != nil {
			return err
		}
	}
}

func (u *unpacker) checkRoom(header *tar.Header) error {
	if u.into == "" {
		return nil
	}
	if free, err := durable.FreeSpace(string(u.into)); err == nil && header.Size > free {
		return api.Errorf(api.CodeStorageFull, "A file in the archive expands to %s, and the disk has %s free. Nothing was changed.",
			humanize.Bytes(uint64(header.Size)), humanize.Bytes(uint64(free))).Next("Free some space, or restore to another disk with --home.")
	}
	return nil
}

func unexpected(header *tar.Header) error {
	return invalid("it holds %.100q, which no backup would", header.Name)
}

func (u *unpacker) entry(header *tar.Header, content *tar.Reader) error {
	switch header.Name {
	case controlName:
		return load(header, u.into.ControlDB(), content)
	case closingName:
		u.summary = &closing{}
		return decodeNote(content, u.summary)
	case keyName:
		text, _ := io.ReadAll(io.LimitReader(content, 1<<10))
		var ok bool
		if u.key, ok = seal.Parse(text); !ok {
			return invalid("its key is damaged")
		}
		return nil
	}
	parts := strings.Split(header.Name, "/")
	if len(parts) < 3 || parts[0] != connectionsDir || !ids.WellFormed(parts[1]) {
		return unexpected(header)
	}
	id, path := parts[1], filepath.Join(string(u.into), header.Name)
	switch {
	case !u.stores[id] && header.Name == partName(id, "1"):
		if exists(u.pool.Dir(id)) {
			return invalid("it holds %s twice", id)
		}
		loaded, err := u.loadStore(u.pool, id, id, content)
		if loaded {
			u.stores[id] = true
		}
		return err
	case !u.stores[id] && len(parts) == 3 && parts[2] == format1StoreName:
		if err := u.checkKeyFree(id); err != nil {
			return err
		}
		u.stores[id] = true
		shred.KeepInPlace(u.into.Connections()) // migration will overwrite these files
		return load(header, filepath.Join(filepath.Dir(path), vault.DataFile), content)
	case u.stores[id] && len(parts) == 4 && parts[2] == format1.BlobsDir:
		sum := sha256.New()
		err := writeFile(header, path, io.TeeReader(content, sum))
		if err == nil && hex.EncodeToString(sum.Sum(nil)) != parts[3] {
			return invalid("an attachment of %s does not match its checksum", id)
		}
		return err
	case u.stores[id] && len(parts) > 3 && parts[2] == runs.HomeDir:
		return writeFile(header, path, content)
	}
	return unexpected(header)
}

// checkKeyFree refuses a keys folder that another home is using for the connection.
// A migration, a delete or a failed restore here would destroy that home's key.
func (u *unpacker) checkKeyFree(id string) error {
	if u.pool == nil {
		return nil
	}
	return u.pool.CheckNew(id)
}

// loadStore seals the store of id under a new key, as that of the connection into.
// It loads nothing of one that the backup abandoned.
func (u *unpacker) loadStore(pool *vault.Pool, into, id string, archive *tar.Reader) (loaded bool, err error) {
	loaded, err = readStore(id, archive, func(dump io.Reader) error { return pool.LoadApart(into, dump, u.from.kept) })
	if err == nil && !loaded {
		_, err = pool.Erase(into, func() {})
	}
	return loaded, err
}

// readStore hands the joined parts of a store to read, and reports whether the backup went through with it.
func readStore(id string, archive *tar.Reader, read func(dump io.Reader) error) (whole bool, err error) {
	parts := &partReader{archive: archive, id: id, part: 1}
	err = read(parts)
	switch {
	case parts.last == partName(id, abandonedName):
		return false, nil
	case errors.Is(err, boltfile.ErrBadDump) || err == nil && parts.last != partName(id, endName):
		return false, invalid("the store of %s is damaged", id)
	}
	return true, err
}

func decodeNote(content io.Reader, into any) error {
	if json.NewDecoder(io.LimitReader(content, maxNoteBytes)).Decode(into) != nil {
		return invalid("it is damaged")
	}
	return nil
}

// prepare makes the directory of a file that must not be there yet.
func prepare(header *tar.Header, path string) error {
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return unexpected(header)
	}
	return boltfile.WriteError(os.MkdirAll(filepath.Dir(path), 0o700))
}

func load(header *tar.Header, path string, dump io.Reader) error {
	err := prepare(header, path)
	if err == nil {
		err = boltfile.Load(path, dump)
	}
	if errors.Is(err, boltfile.ErrBadDump) {
		return invalid("%s is damaged", header.Name)
	}
	return err
}

func writeFile(header *tar.Header, path string, content io.Reader) error {
	if err := prepare(header, path); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600|fs.FileMode(header.Mode)&0o100)
	if err != nil {
		return boltfile.WriteError(err)
	}
	defer file.Close()
	if _, err = io.Copy(file, content); errors.Is(err, io.ErrUnexpectedEOF) {
		return invalid("it is cut short")
	} else if err == nil {
		err = shred.Sync(file)
	}
	return boltfile.WriteError(err)
}
