package boltfile

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"os"

	bolt "go.etcd.io/bbolt"
)

// A dump is a store's keys and values in order, and none of its pages. So it
// holds nothing that was removed, does not depend on the machine, and can be
// read without trusting it. It is a series of these marks, each followed by its
// operands: numbers are varints, and bytes follow their length.
const (
	markOpen  = 'b' // name, sequence: what follows is inside this bucket
	markValue = 'v' // key, value
	markClose = 'e' // ends the bucket, or at the top the dump
)

const (
	// maxDumpValue is well past the largest record, and bounds Load's memory.
	maxDumpValue   = 128 << 20
	maxDumpNesting = 8
	// loadBatchBytes is how much Load commits at a time, counting what bbolt
	// spends on each key.
	loadBatchBytes = 8 << 20
	loadKeyCost    = 128
)

// ErrBadDump means that Load was not given a whole dump.
var ErrBadDump = errors.New("it is not a whole copy of a store")

// Dump checks the file's pages and writes its content, all in one transaction.
// So w must be a local file, never a client. also reads in that transaction.
func (f *File) Dump(w io.Writer, also func(*bolt.Tx) error) error {
	out := bufio.NewWriterSize(w, 256<<10)
	err := f.View(func(tx *bolt.Tx) error {
		if err := f.CheckPages(tx); err != nil {
			return err
		}
		if err := also(tx); err != nil {
			return err
		}
		return f.dumpBucket(out, tx.Cursor().Bucket(), 0)
	})
	if err != nil {
		return err
	}
	return out.Flush()
}

func (f *File) dumpBucket(out *bufio.Writer, b *bolt.Bucket, depth int) (failure error) {
	err := f.Each(b, nil, func(key, value []byte) bool {
		failure = f.dumpEntry(out, b, key, value, depth)
		return failure == nil
	})
	return cmp.Or(failure, err, out.WriteByte(markClose))
}

func (f *File) dumpEntry(out *bufio.Writer, b *bolt.Bucket, key, value []byte, depth int) error {
	mark, number := byte(markValue), uint64(len(value))
	var child *bolt.Bucket
	if value == nil {
		child = b.Bucket(key)
	}
	if child != nil {
		mark, number = markOpen, child.Sequence()
	}
	// A dump that Load would refuse must fail now, and not when it is needed.
	if len(key) > bolt.MaxKeySize || len(value) > maxDumpValue || child == nil && depth == 0 || child != nil && depth == maxDumpNesting {
		return ErrDamaged
	}
	head := append(binary.AppendUvarint(append(out.AvailableBuffer(), mark), uint64(len(key))), key...)
	_, _ = out.Write(binary.AppendUvarint(head, number)) // a failure sticks
	if _, err := out.Write(value); err != nil || child == nil {
		return err
	}
	return f.dumpBucket(out, child, depth+1)
}

// Load makes a new store at path from a dump. After an error the file is
// incomplete, and the caller removes it.
func Load(path string, dump io.Reader) error {
	f, err := open(path, os.O_CREATE|os.O_EXCL, false)
	if err != nil {
		return WriteError(err)
	}
	defer f.Close()
	f.NoSync = true
	l := &loader{in: bufio.NewReaderSize(dump, 256<<10), last: [][]byte{nil}}
	for len(l.last) > 0 {
		if err := f.DB.Update(l.batch); errors.Is(err, ErrBadDump) {
			return err
		} else if err != nil {
			return WriteError(err)
		}
	}
	if _, err := l.in.ReadByte(); !errors.Is(err, io.EOF) {
		return ErrBadDump
	}
	return WriteError(f.Sync())
}

type loader struct {
	in *bufio.Reader
	// last holds the latest key at the top and in each open bucket, so all but
	// its end is the path of the bucket being filled.
	last [][]byte
}

func (l *loader) batch(tx *bolt.Tx) error {
	buckets := []*bolt.Bucket{tx.Cursor().Bucket()}
	for _, name := range l.last[:len(l.last)-1] {
		buckets = append(buckets, buckets[len(buckets)-1].Bucket(name))
	}
	for size := 0; size < loadBatchBytes && len(l.last) > 0; {
		depth := len(l.last) - 1
		mark, err := l.in.ReadByte()
		if err == nil && mark == markClose {
			l.last, buckets = l.last[:depth], buckets[:depth]
			continue
		}
		key, err := l.bytes(bolt.MaxKeySize)
		if err != nil || bytes.Compare(key, l.last[depth]) <= 0 {
			return ErrBadDump
		}
		l.last[depth], size = key, size+len(key)+loadKeyCost
		parent := buckets[depth]
		parent.FillPercent = 1
		switch {
		case mark == markOpen && depth < maxDumpNesting:
			child, err := l.openBucket(parent, key)
			if err != nil {
				return err
			}
			l.last, buckets = append(l.last, nil), append(buckets, child)
		case mark == markValue && depth > 0:
			value, err := l.bytes(maxDumpValue)
			if err == nil {
				err = parent.Put(key, value)
			}
			if err != nil {
				return err
			}
			size += len(value)
		default:
			return ErrBadDump
		}
	}
	return nil
}

func (l *loader) openBucket(parent *bolt.Bucket, name []byte) (*bolt.Bucket, error) {
	sequence, err := binary.ReadUvarint(l.in)
	if err != nil {
		return nil, ErrBadDump
	}
	child, err := parent.CreateBucket(name)
	if err != nil {
		return nil, err
	}
	return child, child.SetSequence(sequence)
}

func (l *loader) bytes(limit uint64) ([]byte, error) {
	length, err := binary.ReadUvarint(l.in)
	if err != nil || length > limit {
		return nil, ErrBadDump
	}
	out := make([]byte, length)
	if _, err := io.ReadFull(l.in, out); err != nil {
		return nil, ErrBadDump
	}
	return out, nil
}
