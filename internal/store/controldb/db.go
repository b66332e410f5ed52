// Package controldb is the store of everything but collected data.
//
// bbolt keeps freed pages, so nothing that delete promises to erase may ever
// be written here: no setting, cursor, record, path or connector message.
package controldb

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/base/durable"
	"pdpp/internal/store/boltfile"
)

// Format is the version of the file's layout and rows.
const Format = 3

const storeName = "control.db"

// DB is the open control store.
type DB struct {
	// typesNoted is set once auditSpans covers the whole log.
	typesNoted atomic.Bool
	file       *boltfile.File
	// reservedTo is the offset up to which the disk has promised room.
	reservedTo atomic.Int64
	closed     chan struct{}
	closing    sync.Once
	uses       recentUses
}

// Open opens the store at path, creating it with a first org if there is none.
func Open(path string) (*DB, error) {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		if err := create(path); err != nil {
			return nil, err
		}
	}
	file, err := boltfile.Open(path, storeName, Format, []byte(Audit), []byte(AuditByConnection), []byte(AuditByTrace))
	if err != nil {
		return nil, err
	}
	return &DB{file: file, closed: make(chan struct{})}, nil
}

// create builds the file under another name, so that a crash cannot leave half of one.
func create(path string) error {
	draft := path + ".new"
	_ = os.Remove(draft)
	file, err := boltfile.Create(draft, Format, func(*bolt.Tx) error { return nil })
	if err != nil {
		return err
	}
	err = file.Update(func(btx *bolt.Tx) error {
		return (&DB{file: file}).run(btx, nil, func(tx *Tx) error {
			org, _ := tx.CreateOrg(DefaultName)
			facts.Put(tx, firstOrgFact, org.ID)
			return nil
		})
	})
	if err := errors.Join(err, file.Close()); err != nil {
		return boltfile.WriteError(err)
	}
	if err := os.Rename(draft, path); err != nil {
		return err
	}
	return durable.SyncDir(filepath.Dir(path))
}

// Upgrade marks a file of an earlier format as this release's, so that earlier
// releases refuse it. Their rows need no change.
func (db *DB) Upgrade() error {
	// Without this a filter by type reads the whole log, which is slow but right.
	db.typesNoted.Store(db.noteEarlierEvents() == nil)
	if db.file.Format == Format {
		return nil
	}
	return db.Urgent(func(tx *Tx) error { return boltfile.Stamp(tx.bolt, Format) })
}

// Close waits for open transactions and closes the file.
func (db *DB) Close() error {
	db.closing.Do(func() { close(db.closed) })
	db.saveUses()
	return db.file.Close()
}

// Tx is a transaction. A row that cannot be read or written dooms it, and View
// or Update then returns that error, so the accessors return none of their own.
// It must not stay open across a write to a client or a network call.
type Tx struct {
	// Now is the time of everything that happens in the transaction.
	Now  time.Time
	file *boltfile.File
	bolt *bolt.Tx
	// typesNoted is DB.typesNoted as the transaction began.
	typesNoted bool
	uses       map[string]time.Time
	err        error
}

// Now returns the time as rows and answers carry it.
func Now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

// AfterCommit runs fn once the transaction is durable and its lock released.
func (tx *Tx) AfterCommit(fn func()) { tx.bolt.OnCommit(fn) }

func (tx *Tx) fail(err error) {
	if tx.err == nil {
		tx.err = err
	}
}

func (db *DB) run(btx *bolt.Tx, uses map[string]time.Time, fn func(*Tx) error) error {
	tx := &Tx{typesNoted: db.typesNoted.Load(), Now: Now(), file: db.file, bolt: btx, uses: uses}
	err := fn(tx)
	if tx.err != nil {
		return tx.err
	}
	return err
}

// View runs fn in a read transaction.
func (db *DB) View(fn func(*Tx) error) error {
	uses := db.uses.snapshot()
	return coded(db.file.View(func(btx *bolt.Tx) error { return db.run(btx, uses, fn) }))
}

// coded gives damage its code.
func coded(err error) error {
	if errors.Is(err, boltfile.ErrDamaged) {
		return boltfile.Corrupt(storeName, err)
	}
	return err
}

// Query returns what fn reads in one transaction.
func Query[T any](db *DB, fn func(*Tx) (T, error)) (T, error) {
	var out T
	err := db.View(func(tx *Tx) (err error) {
		out, err = fn(tx)
		return err
	})
	return out, err
}

// Update runs fn in a write transaction, which is durable if it returns nil.
func (db *DB) Update(fn func(*Tx) error) error { return db.update(false, fn) }

// Urgent is Update for what must work on a full disk: stopping and erasing
// things. It may use the room that Update leaves alone.
func (db *DB) Urgent(fn func(*Tx) error) error { return db.update(true, fn) }

func (db *DB) update(urgent bool, fn func(*Tx) error) error {
	var refusal error
	err := db.file.Update(func(btx *bolt.Tx) error {
		if err := db.keepRoom(btx.Size()); err != nil && !urgent {
			return err
		}
		refusal = db.run(btx, db.uses.snapshot(), fn)
		return refusal
	})
	if refusal != nil {
		return coded(refusal)
	}
	return boltfile.WriteError(coded(err))
}

// The file keeps between minRoom and maxRoom of disk allocated past its last page.
const (
	minRoom = 256 << 10
	maxRoom = 512 << 10
)

func (db *DB) keepRoom(used int64) error {
	if db.reservedTo.Load() >= used+minRoom {
		return nil
	}
	var err error
	for _, room := range []int64{maxRoom, minRoom} {
		if err = allocate(db.file.OS, used, room); err == nil {
			db.reservedTo.Store(used + room)
			break
		}
	}
	return err
}
