package backupdir

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unique"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/durable"
	"pdpp/internal/base/pull"
	"pdpp/internal/base/squeeze"
	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Sharing says what a new snapshot copies again although the last has it.
type Sharing int

// A file is sparse if the last snapshot needs under half of it. Copying that again lets Prune remove the file.
const (
	ShareAll Sharing = iota
	LeaveSparseChunks
	LeaveSparseFiles
)

// minWaste keeps a small file from being copied for a few dead bytes.
const minWaste = 64 << 10

// Writer adds a snapshot. Until Commit, nothing that it writes has a name that counts.
type Writer struct {
	// Sharing may be set before the first part.
	Sharing Sharing

	ctx           context.Context
	folder        *Folder
	last          *Snapshot
	lastUses      Uses
	packs, chunks dataWriter
	parts         []Part
	// entries is the present part's so far, and lastEntries the same part's in the last snapshot.
	entries     []Entry
	lastEntries map[string]Entry
	committed   bool
	compressed  []byte
	sealed      []byte
}

// NewWriter begins a snapshot that shares what it can with last, which may be nil. Its first part is the keyring's own.
func (f *Folder) NewWriter(ctx context.Context, last *Snapshot) (*Writer, error) {
	dir := filepath.Join(f.path, dataDir)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, &WriteError{err}
	}
	f.removePartial()
	w := &Writer{ctx: ctx, folder: f, last: cmp.Or(last, &Snapshot{}), lastUses: Uses{}}
	w.packs, w.chunks = dataWriter{dir: dir, suffix: packSuffix}, dataWriter{dir: dir, suffix: chunksSuffix}
	for _, part := range w.last.Parts {
		w.lastUses.addAll(part.Uses)
	}
	w.begin(keyring.Own)
	return w, nil
}

// shares reports whether the new snapshot may rely on a data file. One that is gone or cut short is made up for.
func (w *Writer) shares(file string) bool {
	size, err := w.folder.size(file)
	use, used := w.lastUses[file]
	if err != nil || !used || size < use.End+crc32.Size {
		return false
	}
	sparse := size-use.Live > max(use.Live, minWaste)
	return !sparse || w.Sharing == ShareAll || w.Sharing == LeaveSparseChunks && strings.HasSuffix(file, packSuffix)
}

// BeginPart puts what follows under the keyring's key of that name.
func (w *Writer) BeginPart(name string) error {
	if err := w.endPart(); err != nil {
		return err
	}
	w.begin(name)
	return cmp.Or(w.packs.endIfPast(sharedFileBytes), w.chunks.endIfPast(sharedFileBytes))
}

func (w *Writer) begin(name string) {
	w.parts, w.entries, w.lastEntries = append(w.parts, Part{Name: name, Uses: Uses{}}), nil, map[string]Entry{}
	for _, part := range w.lastParts(name) {
		entries, _ := w.folder.Entries(w.last, part) // what cannot be read is saved again
		for _, entry := range entries {
			w.lastEntries[entry.Name] = entry
		}
	}
}

func (w *Writer) lastParts(name string) (parts []Part) {
	for _, part := range w.last.Parts {
		if part.Name == name {
			parts = append(parts, part)
		}
	}
	return parts
}

func (w *Writer) endPart() (err error) {
	part := &w.parts[len(w.parts)-1]
	var earlier []Tree
	for _, last := range w.lastParts(part.Name) {
		earlier = append(earlier, last.Index)
	}
	part.Index, err = w.addTree(part.Uses, earlier, func(out io.Writer) error {
		text := json.NewEncoder(out)
		for _, entry := range w.entries {
			part.Uses.addAll(entry.Uses)
			if err := text.Encode(entry); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil && (part.Index.Size > maxIndexBytes || len(w.entries) > maxItems) {
		return ErrTooMany
	}
	return err
}

// ErrTooMany refuses a snapshot that could not be read again.
var ErrTooMany = errors.New("there are more files than one snapshot can list")

// Repeat adds the last snapshot's entry of that name without reading anything, if it has that stamp.
func (w *Writer) Repeat(name, stamp string) bool {
	entry := w.lastEntries[name]
	if stamp == "" || entry.Stamp != stamp {
		return false
	}
	for file := range entry.Uses {
		if !w.shares(file) {
			return false
		}
	}
	w.entries = append(w.entries, entry)
	return true
}

// Add adds an entry with what fill writes, and with the stamp that it returns. After an error it adds none.
func (w *Writer) Add(name string, mode fs.FileMode, fill func(io.Writer) (stamp string, err error)) error {
	return w.add(Entry{Name: name, Mode: mode, Uses: Uses{}}, fill)
}

// AddDump is Add for the dump of a store, which leaves its extents with keep.
func (w *Writer) AddDump(name string, dump func(out io.Writer, keep vault.Keeper) (stamp string, err error)) error {
	entry, held := Entry{Name: name, Mode: 0o600, Dump: true, Uses: Uses{}}, w.extentsOf(w.lastEntries[name])
	kept := Uses{}
	keep := func(at packfile.Extent, copyTo func(io.Writer) error) (_ packfile.Extent, err error) {
		if there, found := held[idOf(at)]; found {
			at.File, at.Offset = there.file.Value(), there.offset
		} else if at, err = w.packs.append(at, copyTo); err != nil {
			return at, err
		}
		kept.addExtent(at)
		return at, w.ctx.Err()
	}
	return w.add(entry, func(out io.Writer) (stamp string, err error) {
		// Only keep touches the packs and kept, and only out touches the chunks and entry.Uses.
		err = writeBehind(out, func(out io.Writer) (err error) {
			stamp, err = dump(out, keep)
			return err
		})
		entry.Uses.addAll(kept)
		return stamp, err
	})
}

// writeBehind has another goroutine write to out, so that cutting and compressing a dump overlap reading it.
func writeBehind(out io.Writer, fill func(io.Writer) error) (err error) {
	from, to := io.Pipe()
	copied := make(chan error, 1)
	go func() {
		_, err := io.CopyBuffer(out, from, make([]byte, maxChunkBytes))
		from.CloseWithError(err)
		copied <- err
	}()
	defer func() {
		_ = to.Close()
		err = cmp.Or(<-copied, err)
	}()
	return fill(to)
}

func (w *Writer) add(entry Entry, fill func(io.Writer) (string, error)) (err error) {
	entry.Content, err = w.addTree(entry.Uses, []Tree{w.lastEntries[entry.Name].Content}, func(out io.Writer) (err error) {
		entry.Stamp, err = fill(out)
		return err
	})
	if err == nil {
		w.entries = append(w.entries, entry)
	}
	return err
}

// extentID tells an extent by its key, which seals nothing else. Its place would not
// do: a home that was rolled back puts other bytes at the same offsets of a pack.
type extentID [16]byte

func idOf(at packfile.Extent) (id extentID) {
	copy(id[:], at.Key)
	return id
}

type place struct {
	file   unique.Handle[string]
	offset int64
}

func (w *Writer) extentsOf(last Entry) map[extentID]place {
	held := map[extentID]place{}
	_ = w.folder.eachKept(last, func(at packfile.Extent) error { // what cannot be read is saved again
		if w.shares(at.File) {
			held[idOf(at)] = place{unique.Make(at.File), at.Offset}
		}
		return w.ctx.Err()
	})
	return held
}

func (f *Folder) eachKept(entry Entry, visit func(packfile.Extent) error) error {
	if !entry.Dump {
		return nil
	}
	var unread error
	dump := pull.Reader(func(w io.Writer) error {
		unread = f.WriteTree(w, entry.Content)
		return unread
	})
	defer dump.Close()
	err := vault.EachKept(dump, visit)
	return cmp.Or(unread, err)
}

// addTree stores what fill writes, apart from the chunks that the earlier trees have.
func (w *Writer) addTree(uses Uses, earlier []Tree, fill func(io.Writer) error) (Tree, error) {
	held := map[[sha256.Size]byte]packfile.Extent{}
	for _, tree := range earlier {
		_ = w.folder.walk(tree, func(r ref, _ bool) error { // what cannot be read is saved again
			if w.shares(r.at.File) {
				held[r.sum] = r.at
			}
			return w.ctx.Err()
		})
	}
	tree := newTreeWriter(func(chunk []byte) (r ref, err error) {
		r.sum = sha256.Sum256(chunk)
		if r.at = held[r.sum]; r.at.Lost() {
			r.at, err = w.addChunk(chunk)
		}
		uses.addExtent(r.at)
		return r, cmp.Or(err, w.ctx.Err())
	})
	if err := fill(tree); err != nil {
		return Tree{}, err
	}
	return tree.finish()
}

func (w *Writer) addChunk(chunk []byte) (at packfile.Extent, err error) {
	w.compressed = squeeze.Compress(w.compressed[:0], chunk)
	w.sealed, at = packfile.Seal(w.sealed[:0], w.compressed)
	return w.chunks.append(at, func(out io.Writer) error {
		_, err := out.Write(w.sealed)
		return err
	})
}

// Commit makes the snapshot durable, after all that it needs, and returns its name and the bytes that the folder has gained.
func (w *Writer) Commit(ring *keyring.Ring, homeID string, summary api.Backup) (name Name, added int64, err error) {
	if err := w.endPart(); err != nil {
		return name, 0, err
	}
	names, err := w.folder.Names()
	name = Name{Number: 1, Time: summary.CreatedAt}
	if len(names) > 0 {
		name.Number += names[len(names)-1].Number
	}
	if _, listed := parseName(filepath.Base(name.File())); !listed {
		return name, 0, ErrTooMany
	}
	if err := cmp.Or(err, w.packs.commit(), w.chunks.commit()); err != nil {
		return name, 0, err
	}
	added = w.packs.total + w.chunks.total
	sealed, err := w.seal(ring, header{Format: Format, File: name.File(), HomeID: homeID, Summary: summary, AddedBytes: added})
	if err != nil {
		return name, 0, err
	}
	if err := cmp.Or(durable.SyncDir(w.packs.dir), durable.SyncDir(w.folder.path)); err != nil {
		return name, 0, &WriteError{err}
	}
	crashpoint.At("snapshot.before_commit")
	path := filepath.Join(w.folder.path, name.File())
	err = durable.WriteFile(path, sealed)
	// A failure may have come after the rename, and the snapshot then needs its data.
	_, absent := os.Lstat(path)
	w.committed = !errors.Is(absent, fs.ErrNotExist)
	crashpoint.At("snapshot.after_commit")
	return name, added + int64(len(sealed)), writeError(err)
}

func (w *Writer) seal(ring *keyring.Ring, first header) ([]byte, error) {
	var sealed bytes.Buffer
	stream, _ := ring.NewWriter(&sealed) // a buffer does not fail
	text := json.NewEncoder(stream)
	err := text.Encode(first)
	for _, part := range w.parts {
		err = cmp.Or(err, stream.Begin(part.Name), text.Encode(part))
	}
	if err = cmp.Or(err, stream.Close()); err == nil && sealed.Len() > maxSnapshotBytes {
		err = ErrTooMany
	}
	return sealed.Bytes(), err
}

// Discard removes all that was written, unless it was committed.
func (w *Writer) Discard() {
	if !w.committed {
		w.packs.discard()
		w.chunks.discard()
	}
}
