package backupdir

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/binary"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"strings"

	"pdpp/internal/base/durable"
	"pdpp/internal/store/packfile"
)

// A data file is extents end to end, and then their CRC-32C. The seals protect the
// content; the checksum finds damage also where no key is left to open anything.
const (
	// fullFileBytes is the size past which a file takes no further extent.
	fullFileBytes = 64 << 20
	// sharedFileBytes is the size below which a file also takes the next part's, so that many small connections need few files.
	sharedFileBytes = 256 << 10
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// dataWriter writes one kind of data file, under names that end in partialSuffix.
type dataWriter struct {
	dir, suffix string
	// names lists the files so far, of which the last may be open.
	names []string
	total int64

	file *os.File
	out  *bufio.Writer
	size int64
	sum  uint32
}

// append returns an extent as it lies once fill has written it. After an error, what that wrote stays unused.
func (d *dataWriter) append(at packfile.Extent, fill func(io.Writer) error) (packfile.Extent, error) {
	if err := d.endIfPast(fullFileBytes); err != nil {
		return at, err
	}
	if d.file == nil {
		name := strings.ToLower(rand.Text()[:26]) + d.suffix
		file, err := os.OpenFile(filepath.Join(d.dir, name+partialSuffix), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if err != nil {
			return at, &WriteError{err}
		}
		d.file, d.out, d.size, d.sum, d.names = file, bufio.NewWriterSize(file, 256<<10), 0, 0, append(d.names, name)
	}
	at.File, at.Offset = d.names[len(d.names)-1], d.size
	return at, fill(d)
}

// WriteError is a failure of the folder's disk. It hides its cause from errors.Is, so that a store does not take it for its own.
type WriteError struct{ Cause error }

func (e *WriteError) Error() string { return e.Cause.Error() }

func writeError(err error) error {
	if err == nil {
		return nil
	}
	return &WriteError{err}
}

func (d *dataWriter) Write(p []byte) (int, error) {
	const hastenBytes = 4 << 20
	n, err := d.out.Write(p)
	before := d.size / hastenBytes
	d.size, d.total, d.sum = d.size+int64(n), d.total+int64(n), crc32.Update(d.sum, castagnoli, p)
	if d.size/hastenBytes > before {
		durable.Hasten(d.file, before*hastenBytes, hastenBytes)
	}
	return n, writeError(err)
}

// endIfPast makes the open file whole and durable, if it has that many bytes.
func (d *dataWriter) endIfPast(size int64) error {
	if d.file == nil || d.size < size {
		return nil
	}
	_, _ = d.Write(binary.BigEndian.AppendUint32(nil, d.sum)) // a failure sticks
	err := cmp.Or(d.out.Flush(), d.file.Sync(), d.file.Close())
	d.file = nil
	return writeError(err)
}

// commit gives the files their names.
func (d *dataWriter) commit() error {
	err := d.endIfPast(0)
	for i := 0; err == nil && i < len(d.names); i++ {
		path := filepath.Join(d.dir, d.names[i])
		err = writeError(os.Rename(path+partialSuffix, path))
	}
	return err
}

// discard removes the files, by either name.
func (d *dataWriter) discard() {
	if d.file != nil {
		_ = d.file.Close()
	}
	for _, name := range d.names {
		_ = os.Remove(filepath.Join(d.dir, name+partialSuffix))
		_ = os.Remove(filepath.Join(d.dir, name))
	}
}

// checkSum reads all of a data file, and returns its size or a *Damage.
func (f *Folder) checkSum(name string) (int64, error) {
	size, err := f.size(name)
	if err != nil {
		return 0, err
	}
	file, err := os.Open(filepath.Join(f.path, dataDir, name))
	if err != nil {
		return 0, damagedData(name, err)
	}
	defer file.Close()
	sum, stated := crc32.New(castagnoli), make([]byte, crc32.Size)
	if _, err = io.Copy(sum, io.LimitReader(file, size-crc32.Size)); err == nil {
		_, err = io.ReadFull(file, stated)
	}
	if err != nil || !bytes.Equal(sum.Sum(nil), stated) {
		return size, damagedData(name, err)
	}
	return size, nil
}
