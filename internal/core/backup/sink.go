package backup

import (
	"archive/tar"
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"time"

	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
)

// sink takes the entries of a backup. What they are is the archiver's to say, for both kinds.
type sink interface {
	// beginPart seals what follows under the keyring's key of that name.
	beginPart(name string) error
	add(e entry) error
	// addStore adds a store's dump. After an error, a restore passes over what it added.
	addStore(id string, store *vault.Store) (recordlog.Summary, vault.Loss, error)
}

// entry is a file of a backup.
type entry struct {
	name    string
	size    int64
	mode    fs.FileMode
	content io.Reader
	// stamp, unless it is empty, stays the same only while the content does.
	stamp string
}

func bytesEntry(name string, content []byte) entry {
	return entry{name: name, size: int64(len(content)), mode: 0o600, content: bytes.NewReader(content)}
}

// tarWriter writes entries as an archive has them.
type tarWriter struct {
	*tar.Writer
	at time.Time
}

func (t tarWriter) begin(name string, size int64, mode fs.FileMode) error {
	return t.WriteHeader(&tar.Header{Typeflag: tar.TypeReg, Name: name, Size: size, Mode: int64(mode), ModTime: t.at.Truncate(time.Second)})
}

func (t tarWriter) add(e entry) error {
	if err := t.begin(e.name, e.size, e.mode); err != nil {
		return err
	}
	_, err := io.CopyN(t, e.content, e.size)
	return err
}

// addDump adds what dump writes as the parts of a store, and marks how that ended.
func (t tarWriter) addDump(id string, dump func(io.Writer) error) error {
	parts := &partWriter{to: t, id: id}
	out := bufio.NewWriterSize(parts, partBytes)
	err := dump(out)
	if err == nil {
		err = out.Flush()
	}
	if err == nil {
		return t.add(bytesEntry(partName(id, endName), nil))
	}
	if parts.parts > 0 {
		_ = t.add(bytesEntry(partName(id, abandonedName), nil)) // a failure sticks
	}
	return err
}

// fileSink writes a backup as a single file.
type fileSink struct {
	tarWriter
	gzip *gzip.Writer
	// sealed is nil for a plain backup.
	sealed *keyring.Writer
}

// newFileSink seals what it writes unless ring is nil.
func newFileSink(w io.Writer, ring *keyring.Ring, at time.Time) (f *fileSink, err error) {
	f = &fileSink{}
	if ring != nil {
		f.sealed, err = ring.NewWriter(w)
		w = f.sealed
	}
	f.gzip, _ = gzip.NewWriterLevel(w, gzip.BestSpeed) // the level is valid
	f.tarWriter = tarWriter{tar.NewWriter(f.gzip), at}
	return f, err
}

// beginPart makes each part a whole gzip member of whole tar entries, so that the
// parts that can still be opened, joined, are an archive without the others.
func (f *fileSink) beginPart(name string) error {
	if f.sealed == nil {
		return nil
	}
	if err := errors.Join(f.Flush(), f.gzip.Close()); err != nil {
		return err
	}
	f.gzip.Reset(f.sealed)
	return f.sealed.Begin(name)
}

func (f *fileSink) addStore(id string, store *vault.Store) (counts recordlog.Summary, loss vault.Loss, err error) {
	err = f.addDump(id, func(w io.Writer) (err error) {
		counts, loss, err = store.Dump(w)
		return err
	})
	return counts, loss, err
}

func (f *fileSink) end() error {
	if err := errors.Join(f.Close(), f.gzip.Close()); err != nil || f.sealed == nil {
		return err
	}
	return f.sealed.Close()
}
