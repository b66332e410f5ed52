// Package disk is the seam between a store and the file system. Every write and
// sync that a store relies on goes through it, so that a test can make each one fail.
package disk

import (
	"io"
	"os"

	"pdpp/internal/base/durable"
	"pdpp/internal/base/shred"
)

// FS changes files.
type FS interface {
	// OpenFile opens a private file for writing, with further flags such as os.O_CREATE.
	OpenFile(path string, flags int) (File, error)
	Rename(from, to string) error
	// SyncDir makes the creations, renames and removals in dir durable.
	SyncDir(dir string) error
	// Overwrite durably fills a file with zeros, and reports whether there was one.
	Overwrite(path string) (bool, error)
	// Commit runs a write transaction of the bbolt file at path, which does its own writing and syncing.
	Commit(path string, transaction func() error) error
}

// File is open for writing.
type File interface {
	io.WriterAt
	io.Closer
	// Sync may drop the writes that it fails on, and then succeed the next time.
	Sync() error
	Truncate(size int64) error
	// Hasten starts writing part of the file, so that a later Sync has less to wait for.
	Hasten(offset, size int64)
}

// OS is the real file system.
type OS struct{}

// OpenFile implements FS.
func (OS) OpenFile(path string, flags int) (File, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|flags, 0o600)
	if err != nil {
		return nil, err
	}
	return osFile{file}, nil
}

// Rename implements FS.
func (OS) Rename(from, to string) error { return os.Rename(from, to) }

// SyncDir implements FS.
func (OS) SyncDir(dir string) error { return durable.SyncDir(dir) }

// Overwrite implements FS.
func (OS) Overwrite(path string) (bool, error) { return shred.File(path) }

// Commit implements FS.
func (OS) Commit(_ string, transaction func() error) error { return transaction() }

type osFile struct{ *os.File }

func (f osFile) Hasten(offset, size int64) { durable.Hasten(f.File, offset, size) }
