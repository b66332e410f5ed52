// Package spool sets bytes aside on disk under a key that is only ever in
// memory, so that nothing of them can be read once the file is closed.
package spool

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"io"
	"os"
)

// File is a temporary file without a name. Write appends, and ReadAt reads what
// was written, from any number of goroutines.
type File struct {
	file    *os.File
	key     cipher.Block
	size    int64
	scratch []byte
}

// writeStep bounds the copy that Write makes.
const writeStep = 64 << 10

// New makes an empty file in dir, or in the temporary folder for "".
func New(dir string) (*File, error) {
	file, err := os.CreateTemp(dir, ".spool-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	f := &File{file: file}
	f.Reset()
	return f, nil
}

// Reset empties the file. It takes a new key, since one key must not serve an offset twice.
func (f *File) Reset() {
	var secret [32]byte
	_, _ = rand.Read(secret[:])         // never fails
	f.key, _ = aes.NewCipher(secret[:]) // nor does this, with such a key
	f.size = 0
}

// Size returns the number of bytes written.
func (f *File) Size() int64 { return f.size }

func (f *File) streamAt(offset int64) cipher.Stream {
	var counter, skipped [aes.BlockSize]byte
	binary.BigEndian.PutUint64(counter[8:], uint64(offset/aes.BlockSize))
	stream := cipher.NewCTR(f.key, counter[:])
	stream.XORKeyStream(skipped[:offset%aes.BlockSize], skipped[:offset%aes.BlockSize])
	return stream
}

func (f *File) Write(p []byte) (written int, err error) {
	for stream := f.streamAt(f.size); written < len(p) && err == nil; {
		f.scratch = append(f.scratch[:0], p[written:min(written+writeStep, len(p))]...)
		stream.XORKeyStream(f.scratch, f.scratch)
		var n int
		n, err = f.file.WriteAt(f.scratch, f.size)
		written, f.size = written+n, f.size+int64(n)
	}
	return written, err
}

// ReadAt implements io.ReaderAt.
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	n, err := io.NewSectionReader(f.file, 0, f.size).ReadAt(p, offset)
	if n > 0 {
		f.streamAt(offset).XORKeyStream(p[:n], p[:n])
	}
	return n, err
}

// Close gives back the file's room.
func (f *File) Close() error { return f.file.Close() }
