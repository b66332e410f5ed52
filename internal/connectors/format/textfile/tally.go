package textfile

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
)

const (
	tallyInMemory = 200_000

	slotSize          = len(Digest{}) + 12
	slotsPerBucket    = 32
	bucketSize        = slotSize * slotsPerBucket
	firstLevelBuckets = 1 << 16
)

// Tally numbers identical items, so that true twins get separate keys while
// the same item in two overlapping files gets one. Past a fixed number of
// items it spills to a nameless temporary file, which bounds its memory.
// The zero value is ready to use.
type Tally struct {
	file   uint32
	memory map[Digest]count
	spill  *os.File
	// secret disguises the digests in spill, which could confirm a guess at a record.
	secret cipher.Block
	bucket [bucketSize]byte
}

type count struct {
	file   uint32 // where the item was last seen
	inFile uint32 // how often it occurs there
	most   uint32 // the most that any file held
}

func (c *count) add(file uint32) (occurrence int, fresh bool) {
	if c.file != file {
		c.file, c.inFile = file, 0
	}
	c.inFile++
	fresh = c.inFile > c.most
	c.most = max(c.most, c.inFile)
	return int(c.inFile), fresh
}

// NextFile starts the numbering again.
func (t *Tally) NextFile() { t.file++ }

// Add returns which occurrence of the item this is in the current file, from
// 1, and whether no earlier file had that many.
func (t *Tally) Add(item Digest) (occurrence int, fresh bool, err error) {
	err = t.update(item, func(c *count) { occurrence, fresh = c.add(t.file) })
	return occurrence, fresh, err
}

// Made reports whether key is an item and an occurrence that Add has counted,
// with a hyphen between. In doubt it says yes.
func (t *Tally) Made(key string) bool {
	digest, number, _ := strings.Cut(key, "-")
	item, notHex := hex.DecodeString(digest)
	occurrence, notNumber := strconv.Atoi(number)
	if notHex != nil || notNumber != nil || len(item) != len(Digest{}) {
		return true
	}
	most := 0
	err := t.update(Digest(item), func(c *count) { most = int(c.most) })
	return err != nil || occurrence <= most
}

func (t *Tally) update(item Digest, change func(*count)) error {
	c, known := t.memory[item]
	if !known && len(t.memory) >= tallyInMemory {
		if err := t.updateOnDisk(item, change); err != nil {
			return fmt.Errorf("count rows in a temporary file: %w", err)
		}
		return nil
	}
	if t.memory == nil {
		t.memory = map[Digest]count{}
	}
	change(&c)
	if c.most > 0 {
		t.memory[item] = c
	}
	return nil
}

// updateOnDisk treats the file as hash tables laid end to end, each four times
// the last. An item whose bucket is full goes to the next, so nothing moves.
func (t *Tally) updateOnDisk(item Digest, change func(*count)) (err error) {
	if t.spill == nil {
		if t.spill, err = os.CreateTemp("", "tally"); err != nil {
			return err
		}
		if err := os.Remove(t.spill.Name()); err != nil {
			return err
		}
		t.secret, _ = aes.NewCipher([]byte(rand.Text()[:24])) // a valid size of key
	}
	var block [aes.BlockSize]byte
	copy(block[:], item[:])
	t.secret.Encrypt(block[:], block[:])
	copy(item[:], block[:])
	order := binary.LittleEndian
	for first, buckets := uint64(0), uint64(firstLevelBuckets); ; first, buckets = first+buckets, buckets*4 {
		offset := int64(first+order.Uint64(item[:])%buckets) * int64(bucketSize)
		n, err := t.spill.ReadAt(t.bucket[:], offset)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		clear(t.bucket[n:])
		for at := 0; at < bucketSize; at += slotSize {
			slot := t.bucket[at : at+slotSize]
			fields := slot[len(item):]
			c := count{order.Uint32(fields), order.Uint32(fields[4:]), order.Uint32(fields[8:])}
			if c.most > 0 && Digest(slot) != item {
				continue
			}
			change(&c)
			copy(slot, item[:])
			order.PutUint32(fields, c.file)
			order.PutUint32(fields[4:], c.inFile)
			order.PutUint32(fields[8:], c.most)
			_, err := t.spill.WriteAt(slot, offset+int64(at))
			return err
		}
	}
}

// Close frees the temporary file.
func (t *Tally) Close() error {
	if t.spill == nil {
		return nil
	}
	return t.spill.Close()
}
