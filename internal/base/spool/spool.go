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
	file *os.File
	key  cipher.Block
	// stored counts the bytes in file, and held is those that follow them.
	stored int64
	held   []byte
}

// maxHeld lets most attachments pass without touching the disk.
const maxHeld = 256 << 10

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
	if f.key == nil || f.stored > 0 {
		var secret [32]byte
		_, _ = rand.Read(secret[:])         // never fails
		f.key, _ = aes.NewCipher(secret[:]) // nor does this, with such a key
	}
	f.stored, f.held = 0, f.held[:0]
}

// Size returns the number of bytes written.
func (f *File) Size() int64 { return f.stored + int64(len(f.held)) }

func (f *File) streamAt(offset int64) cipher.Stream {
	var counter, skipped [aes.BlockSize]byte
	binary.BigEndian.PutUint64(counter[8:], uint64(offset/aes.BlockSize))
	stream := cipher.NewCTR(f.key, counter[:])
	stream.XORKeyStream(skipped[:offset%aes.BlockSize], skipped[:offset%aes.BlockSize])
	return stream
}

// Write leaves the file fit only for Reset or Close if it fails.
func (f *File) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		n := min(len(p)-written, maxHeld-len(f.held))
		if f.held, written = append(f.held, p[written:][:n]...), written+n; len(f.held) == maxHeld {
			f.streamAt(f.stored).XORKeyStream(f.held, f.held)
			_, err = f.file.WriteAt(f.held, f.stored)
			f.stored, f.held = f.stored+maxHeld, f.held[:0]
		}
	}
	return written, err
}

// ReadAt implements io.ReaderAt.
func (f *File) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < f.stored {
		n, err = f.file.ReadAt(p[:min(int64(len(p)), f.stored-offset)], offset)
		f.streamAt(offset).XORKeyStream(p[:n], p[:n])
		if err != nil {
			return n, err
		}
	}
	if at := offset + int64(n) - f.stored; at >= 0 && at < int64(len(f.held)) {
		n += copy(p[n:], f.held[at:])
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// Close gives back the file's room.
func (f *File) Close() error { return f.file.Close() }
