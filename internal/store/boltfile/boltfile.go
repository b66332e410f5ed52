// Package boltfile is what the two stores share: opening a bbolt file of a
// known format, and turning disk trouble into typed errors.
package boltfile

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"pdpp/pkg/api"
)

// Meta is the bucket that holds a store's format version.
var Meta = []byte("meta")

var formatKey = []byte("format")

// File is an open store.
type File struct {
	*bolt.DB
	// OS is the descriptor that DB writes through.
	OS *os.File
	// Format is the version that the file had when it was opened.
	Format int

	pageSize int64
	// linked is set if the file system counts the file's names.
	linked bool
	lost   atomic.Bool
	// writer keeps the headers still while they are looked at, and guards checked.
	writer  sync.Mutex
	checked map[*bolt.Bucket]checkedPath
}

// Create makes a store at path, stamped with format and filled by initial.
func Create(path string, format int, initial func(*bolt.Tx) error) (*File, error) {
	f, err := open(path, os.O_CREATE|os.O_EXCL, false)
	if err != nil {
		return nil, WriteError(err)
	}
	err = f.Update(func(tx *bolt.Tx) error {
		if err := Stamp(tx, format); err != nil {
			return err
		}
		return initial(tx)
	})
	if err != nil {
		_ = f.Close()
		return nil, WriteError(err)
	}
	f.Format = format
	return f, nil
}

// Stamp sets a store's format version.
func Stamp(tx *bolt.Tx, format int) error {
	meta, err := tx.CreateBucketIfNotExists(Meta)
	if err != nil {
		return err
	}
	return meta.Put(formatKey, []byte(strconv.Itoa(format)))
}

// Open opens the store at path. One that is damaged, or newer than format, is
// refused untouched: it is looked at read-only first. name is for messages. The
// branches of the buckets in large are left for the caller to check, before
// it uses them.
func Open(path, name string, format int, large ...[]byte) (*File, error) {
	found, _, err := ReadMeta(path, formatKey, large...)
	if err != nil {
		return nil, openError(name, err)
	}
	if found > format {
		return nil, api.Errorf(api.CodeStoreTooNew, "%s has format %d, and this release reads up to %d. It was left untouched.", name, found, format).
			Next("Run the newer release of pdppd.")
	}
	f, err := open(path, 0, false)
	if err != nil {
		return nil, openError(name, err)
	}
	f.Format = found
	return f, nil
}

// ReadMeta returns the format of a store that is not open, and a value of its Meta bucket.
func ReadMeta(path string, key []byte, large ...[]byte) (format int, value []byte, err error) {
	f, err := open(path, 0, true)
	if err != nil {
		return 0, nil, err
	}
	defer f.Close()
	err = f.View(func(tx *bolt.Tx) (err error) {
		if err := f.newWalk(tx).markFree(tx); err != nil {
			return err
		}
		if err := f.CheckBranches(tx, large...); err != nil {
			return err
		}
		meta := tx.Bucket(Meta)
		if meta == nil {
			return errors.New("it has no format version")
		}
		if format, err = strconv.Atoi(string(meta.Get(formatKey))); err != nil || format < 1 {
			return errors.New("its format version is damaged")
		}
		value = bytes.Clone(meta.Get(key))
		return nil
	})
	return format, value, err
}

func open(path string, create int, readOnly bool) (*File, error) {
	f := &File{checked: map[*bolt.Bucket]checkedPath{}}
	stack, err := survive(func() (err error) {
		f.DB, err = bolt.Open(path, 0o600, &bolt.Options{
			Timeout:      time.Second,
			ReadOnly:     readOnly,
			FreelistType: bolt.FreelistMapType,
			NoStatistics: true,
			OpenFile: func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
				f.OS, err = os.OpenFile(name, flag&^os.O_CREATE|create, mode)
				if err == nil && create == 0 {
					err = refuseEmpty(f.OS)
				}
				return f.OS, err
			},
		})
		if err == nil {
			var stat syscall.Stat_t
			f.pageSize, f.linked = int64(f.Info().PageSize), syscall.Fstat(int(f.OS.Fd()), &stat) == nil && stat.Nlink > 0
		}
		return err
	})
	if stack != nil && f.OS != nil {
		// bbolt panicked on the file's first pages, with the file locked, and its mapping keeps the lock alive.
		err = ErrDamaged
		_ = syscall.Flock(int(f.OS.Fd()), syscall.LOCK_UN)
		_ = f.OS.Close()
	}
	return f, err
}

// refuseEmpty keeps bbolt from taking a file that lost its content for a new one.
func refuseEmpty(file *os.File) error {
	if info, err := file.Stat(); err == nil && info.Size() == 0 {
		_ = file.Close()
		return errors.New("the file is empty")
	}
	return nil
}

func openError(name string, err error) error {
	if _, coded := errors.AsType[*api.Error](err); coded {
		return err
	}
	if errors.Is(err, bolterrors.ErrTimeout) {
		return api.Errorf(api.CodeStorageFailed, "%s is locked by another program.", name).Next("Close the program that has the file open.")
	}
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.EROFS) || errors.Is(err, syscall.ENOMEM) {
		return api.Errorf(api.CodeStorageFailed, "%s cannot be opened: %v.", name, cause(err)).Next("pdppctl doctor")
	}
	return Corrupt(name, err)
}

// Corrupt returns the error for a store that cannot be read.
func Corrupt(name string, err error) error {
	return api.Errorf(api.CodeStoreCorrupt, "%s cannot be read: %v.", name, cause(err)).Next("pdppctl doctor")
}

// ReadError is the error for a read that the disk refused.
func ReadError(err error) error {
	return api.Errorf(api.CodeStorageFailed, "The disk refused a read (%v).", cause(err)).Next("pdppctl doctor")
}

// WriteError gives a failed write its code. One that has a code keeps it.
func WriteError(err error) error {
	if _, coded := errors.AsType[*api.Error](err); err == nil || coded {
		return err
	}
	for _, full := range []syscall.Errno{syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG} {
		// bbolt flattens the errors of growing its file into text.
		if errors.Is(err, full) || strings.Contains(err.Error(), full.Error()) {
			return api.Errorf(api.CodeStorageFull, "The disk is full (%v). Nothing that was already stored is lost.", full).
				Next("Free some space, or delete a connection, and try again.")
		}
	}
	return api.Errorf(api.CodeStorageFailed, "The disk refused a write (%v). Nothing that was already stored is lost.", cause(err)).Next("pdppctl doctor")
}

// cause strips the path from an error, which is bound for clients and the log.
func cause(err error) error {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno
	}
	return fmt.Errorf("%.120s", err.Error())
}
