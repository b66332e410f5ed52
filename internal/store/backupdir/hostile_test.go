package backupdir

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"pdpp/internal/base/pull"
	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/home"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

const testID = "cin_33333333"

// sample is a folder with one snapshot, of a store with a record and a blob, and of a file of many chunks.
type sample struct {
	path string
	ring *keyring.Ring
	name Name
}

func newSample(t testing.TB) sample {
	dir := t.TempDir()
	ring := Must(keyring.Create(filepath.Join(dir, "ring")))
	defer ring.Close()
	Check(ring.Add([]string{testID}))
	pool := Must(vault.NewPool(filepath.Join(dir, "connections"), keys.Options{Home: home.Dir(dir)}))
	defer pool.Close()
	Check(pool.Create(testID, nil))

	s := sample{path: filepath.Join(dir, "folder"), ring: ring.Ring}
	Check(Begin(s.path))
	folder := Must(OpenToAdd(s.path))
	defer folder.Close()
	w := Must(folder.NewWriter(t.Context(), nil))
	Check(w.BeginPart(testID))
	Check(pool.Use(testID, func(store *vault.Store) error {
		upload := Must(store.BeginUpload(vault.BlobKind{MIMEType: "text/plain"}))
		defer upload.Discard()
		Must(upload.Write([]byte("an attachment")))
		Must(store.Stage(upload))
		Must(store.Apply([]recordlog.Change{{Stream: "notes", Key: "n1", Data: []byte(`{"text":"a note"}`), EmittedAt: time.Unix(1, 0)}}))
		return w.AddDump(testID, func(out io.Writer, keep vault.Keeper) (string, error) {
			_, _, err := store.DumpApart(out, keep)
			return "", err
		})
	}))
	Check(w.Add("file", 0o600, func(out io.Writer) (string, error) {
		for i := range 20_000 {
			fmt.Fprintln(out, i*i)
		}
		return "", nil
	}))
	var err error
	s.name, _, err = w.Commit(s.ring, "home", api.Backup{CreatedAt: time.Unix(1e9, 0).UTC()})
	Check(err)
	return s
}

func (s sample) copy(t testing.TB) sample {
	original := s.path
	s.path = t.TempDir()
	Check(os.CopyFS(s.path, os.DirFS(original)))
	return s
}

func (s sample) dataFile(suffix string) string {
	return Must(filepath.Glob(filepath.Join(s.path, dataDir, "*"+suffix)))[0]
}

// read returns all that a restore would be given.
func (s sample) read() ([]byte, error) {
	folder := Must(Open(s.path))
	defer folder.Close()
	snapshot, err := folder.Read(s.name, s.ring)
	if err != nil {
		return nil, err
	}
	var all bytes.Buffer
	for _, part := range snapshot.Parts {
		entries, err := folder.Entries(snapshot, part)
		for _, entry := range entries {
			err = cmp.Or(err, snapshot.Blame(folder.WriteTree(&all, entry.Content)))
			if entry.Dump && err == nil {
				dump := pull.Reader(func(w io.Writer) error { return folder.WriteTree(w, entry.Content) })
				err = vault.CheckDump(testID, dump, func(w io.Writer, at packfile.Extent, member packfile.Member) error {
					return folder.Copy(io.MultiWriter(w, &all), at, member)
				})
				_ = dump.Close()
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return all.Bytes(), nil
}

func (s sample) faults(t testing.TB) []Fault {
	folder := Must(Open(s.path))
	defer folder.Close()
	faults, _, err := folder.Check(t.Context(), s.ring, []Name{s.name})
	if damage, damaged := errors.AsType[*Damage](err); damaged {
		return append(faults, Fault{Damage: damage})
	}
	NoError(t, err)
	return faults
}

// The layers of a snapshot that someone with the keyring could forge.
const (
	layerSnapshot = iota
	layerIndex
	layerList
	layerDump
	layerCount
)

// forge seals the snapshot again, with one layer of it edited.
func (s sample) forge(t testing.TB, layer int, edit func([]byte) []byte) {
	folder := Must(OpenToAdd(s.path))
	defer folder.Close()
	snapshot := Must(folder.Read(s.name, s.ring))
	part, w := &snapshot.Parts[1], Must(folder.NewWriter(t.Context(), nil))
	entries := Must(folder.Entries(snapshot, *part))
	store := func(content []byte) Tree {
		return Must(w.addTree(Uses{}, nil, func(out io.Writer) error { return failure(out.Write(content)) }))
	}
	editIf := func(this int, content []byte) []byte {
		if this != layer {
			return content
		}
		return edit(content)
	}
	var dump, list, index, text bytes.Buffer
	Check(folder.WriteTree(&dump, entries[0].Content))
	entries[0].Content = store(editIf(layerDump, dump.Bytes()))
	Check(folder.walk(entries[1].Content, func(r ref, isList bool) error {
		if !isList {
			list.Write(r.appendTo(nil))
		}
		return nil
	}))
	stored := store(editIf(layerList, list.Bytes()))
	entries[1].Content.Root, entries[1].Content.Depth = stored.Root, stored.Depth+1
	for _, entry := range entries {
		Check(json.NewEncoder(&index).Encode(entry))
	}
	part.Index = store(editIf(layerIndex, index.Bytes()))
	Check(w.chunks.commit())
	Check(json.NewEncoder(&text).Encode(snapshot.header))
	Check(json.NewEncoder(&text).Encode(part))

	var sealed bytes.Buffer
	stream := Must(s.ring.NewWriter(&sealed))
	Must(stream.Write(editIf(layerSnapshot, text.Bytes())))
	Check(stream.Close())
	Check(os.WriteFile(filepath.Join(s.path, s.name.File()), sealed.Bytes(), 0o600))
}

func failure[T any](_ T, err error) error { return err }

func isTyped(err error) bool {
	_, damaged := errors.AsType[*Damage](err)
	return damaged || errors.Is(err, boltfile.ErrBadDump)
}

func TestHostileFoldersAreRefused(t *testing.T) {
	good := newSample(t)
	replace := func(path string, with func(path string) error) {
		Check(os.RemoveAll(path))
		Check(with(path))
	}
	pipe := func(path string) error { return syscall.Mkfifo(path, 0o600) }
	rewrite := func(layer int, old, replacement string) func(sample) {
		return func(s sample) {
			s.forge(t, layer, func(content []byte) []byte {
				if !bytes.Contains(content, []byte(old)) {
					t.Fatalf("layer %d has no %q", layer, old)
				}
				return bytes.ReplaceAll(content, []byte(old), []byte(replacement))
			})
		}
	}
	pack, chunks := filepath.Base(good.dataFile(packSuffix)), filepath.Base(good.dataFile(chunksSuffix))
	outside := func(name string) string { return "../" + strings.Repeat("x", len(name)-3) }
	for name, harm := range map[string]func(sample){
		"a pipe for a snapshot":   func(s sample) { replace(filepath.Join(s.path, s.name.File()), pipe) },
		"a pipe for a pack":       func(s sample) { replace(s.dataFile(packSuffix), pipe) },
		"a pipe for all the data": func(s sample) { replace(filepath.Join(s.path, dataDir), pipe) },
		"a link that loops": func(s sample) {
			replace(s.dataFile(chunksSuffix), func(path string) error { return os.Symlink(path, path) })
		},
		"a snapshot of a terabyte":  func(s sample) { Check(os.Truncate(filepath.Join(s.path, s.name.File()), 1<<40)) },
		"an empty snapshot":         func(s sample) { Check(os.Truncate(filepath.Join(s.path, s.name.File()), 0)) },
		"an empty pack":             func(s sample) { Check(os.Truncate(s.dataFile(packSuffix), 0)) },
		"one file in another's":     func(s sample) { Check(os.Rename(s.dataFile(chunksSuffix), s.dataFile(packSuffix))) },
		"another snapshot's name":   rewrite(layerSnapshot, "000001-", "000002-"),
		"a newer format":            rewrite(layerSnapshot, `"format":1`, `"format":2`),
		"an index of an exabyte":    rewrite(layerSnapshot, `"index":{"size":`, `"index":{"size":1000000000000000`),
		"a tree without a bottom":   rewrite(layerIndex, `"depth":1`, `"depth":1000000`),
		"a chunk taken for a list":  rewrite(layerIndex, `"depth":1`, `"depth":2`),
		"a size below nothing":      rewrite(layerIndex, `"size":`, `"size":-`),
		"a chunk outside":           rewrite(layerList, chunks, outside(chunks)),
		"an extent outside":         rewrite(layerDump, pack, outside(pack)),
		"an extent in another file": rewrite(layerDump, pack, strings.Repeat("a", 26)+packSuffix),
	} {
		s := good.copy(t)
		harm(s)
		if _, err := s.read(); !isTyped(err) {
			t.Errorf("%s: reading gave %v", name, err)
		}
		if len(s.faults(t)) == 0 {
			t.Errorf("%s: the check found nothing", name)
		}
	}
}

func patched(content []byte, at uint16, patch []byte) []byte {
	start := int(at) % (len(content) + 1)
	return slices.Concat(content[:start], patch, content[min(start+len(patch), len(content)):])
}

// FuzzDamagedFolder requires that a change to any file is found, and never alters what is read.
func FuzzDamagedFolder(f *testing.F) {
	good := newSample(f)
	want := Must(good.read())
	for file := range uint8(3) {
		for _, at := range []uint16{0, 20, 300, 30_000} {
			f.Add(file, at, []byte("damage"))
		}
	}
	f.Fuzz(func(t *testing.T, file uint8, at uint16, patch []byte) {
		s := good.copy(t)
		path := []string{filepath.Join(s.path, s.name.File()), s.dataFile(packSuffix), s.dataFile(chunksSuffix)}[file%3]
		before := Must(os.ReadFile(path))
		after := patched(before, at, patch)
		Check(os.WriteFile(path, after, 0o600))
		got, err := s.read()
		if err == nil && !bytes.Equal(got, want) || err != nil && !isTyped(err) {
			t.Errorf("read %d bytes of %d: %v", len(got), len(want), err)
		}
		if faults := s.faults(t); (len(faults) == 0) != bytes.Equal(before, after) {
			t.Errorf("the check found %v", faults)
		}
	})
}

// FuzzForgedSnapshot requires that what is sealed under the right keys is still read without trust, and can be followed by a backup.
func FuzzForgedSnapshot(f *testing.F) {
	good := newSample(f)
	for layer := range uint8(layerCount) {
		f.Add(layer, uint16(0), []byte{})
		f.Add(layer, uint16(70), []byte("\xff\xff\xff\xff\x0f"))
	}
	f.Fuzz(func(t *testing.T, layer uint8, at uint16, patch []byte) {
		s := good.copy(t)
		s.forge(t, int(layer%layerCount), func(content []byte) []byte { return patched(content, at, patch) })
		if _, err := s.read(); err != nil && (len(patch) == 0 || !isTyped(err)) {
			t.Errorf("reading gave %v", err)
		}
		s.faults(t)

		folder := Must(OpenToAdd(s.path))
		defer folder.Close()
		last, _ := folder.Read(s.name, s.ring) // nil if it does not open
		w := Must(folder.NewWriter(t.Context(), last))
		NoError(t, w.BeginPart(testID))
		NoError(t, w.AddDump(testID, func(io.Writer, vault.Keeper) (string, error) { return "", nil }))
	})
}
