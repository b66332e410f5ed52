package boltfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"pdpp/pkg/api"
)

var rows = []byte("rows")

func number(n int) []byte { return binary.BigEndian.AppendUint32(nil, uint32(n)) }

func valueOf(n int) []byte { return bytes.Repeat(number(n), 1+n%7*400) }

// filled returns a file with the even keys below 2,000, in three levels of pages.
func filled(t *testing.T) *File {
	f, err := Create(filepath.Join(t.TempDir(), "test.db"), 1, func(tx *bolt.Tx) error {
		b, err := tx.CreateBucket(rows)
		for n := 0; err == nil && n < 2000; n += 2 {
			err = b.Put(number(n), valueOf(n))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = f.Close() })
	return f
}

// spoilLeaf changes the head of the leaf that holds a key.
func spoilLeaf(t *testing.T, f *File, key []byte, at int64) {
	err := f.View(func(tx *bolt.Tx) error {
		leaf, _, err := f.descend(tx.Bucket(rows), key, nil)
		if err == nil {
			_, err = f.OS.WriteAt([]byte{0xfe, 0xfe, 0xfe, 0xfe}, int64(leaf.id)*f.pageSize+at)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestABugIsNotCalledDamage(t *testing.T) {
	var log bytes.Buffer
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))
	f := filled(t)
	for _, transact := range []func(func(*bolt.Tx) error) error{f.View, f.Update} {
		log.Reset()
		err := transact(func(*bolt.Tx) error { panic("a private record") })
		if api.CodeOf(err) != api.CodeInternal || errors.Is(err, ErrDamaged) {
			t.Errorf("the error is %v", err)
		}
		if !strings.Contains(log.String(), t.Name()) || strings.Contains(log.String(), "a private record") {
			t.Errorf("the log must have the stack and not the value:\n%s", &log)
		}
	}
}

func TestAPanicOnADamagedPageIsDamage(t *testing.T) {
	f := filled(t)
	spoilLeaf(t, f, number(500), 0)
	if err := f.View(func(tx *bolt.Tx) error { tx.Bucket(rows).Get(number(500)); return nil }); !errors.Is(err, ErrDamaged) {
		t.Errorf("the error is %v", err)
	}
}

func TestAWriteRefusesAPageOfEndlessLength(t *testing.T) {
	f := filled(t)
	spoilLeaf(t, f, number(500), 12)
	for key, damaged := range map[int]bool{500: true, 1500: false} {
		put := f.Update(func(tx *bolt.Tx) error { return f.Put(tx.Bucket(rows), number(key), []byte("new")) })
		remove := f.Update(func(tx *bolt.Tx) error { return f.Delete(tx.Bucket(rows), number(key)) })
		if errors.Is(put, ErrDamaged) != damaged || errors.Is(remove, ErrDamaged) != damaged {
			t.Errorf("key %d: %v and %v", key, put, remove)
		}
	}
}

func TestSeekFindsEveryKeyAndStepsPastADamagedLeaf(t *testing.T) {
	f := filled(t)
	spoilLeaf(t, f, number(500), 0)
	var seen, failures int
	err := f.View(func(tx *bolt.Tx) error {
		for key := number(0); key != nil; {
			found, value, err := f.Seek(tx.Bucket(rows), key, nil)
			key = found
			if err != nil {
				failures++
			} else if found != nil {
				n := int(binary.BigEndian.Uint32(found))
				seen, key = seen+1, number(n+1)
				if !bytes.Equal(value, valueOf(n)) {
					t.Errorf("key %d has a wrong value", n)
				}
			}
		}
		return nil
	})
	if err != nil || failures != 1 || seen < 996 || seen > 999 {
		t.Errorf("saw %d of 1000 keys, with %d failures: %v", seen, failures, err)
	}
}
