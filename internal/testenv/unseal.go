package testenv

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/base/squeeze"
	"pdpp/internal/store/seal"
)

// Unseal returns all that a key yields from the data file of a store, which lies in
// a folder named for its connection, and from its packs. It reads the raw pages, as
// someone who recovers data would, and so also finds what is dead or was freed.
func Unseal(dataFile, keyFile string) []byte { return unseal(dataFile, keyFile).found }

// BlobKeys returns each blob's key that Unseal finds, as its row spells it, with all that this key opens.
func BlobKeys(dataFile, keyFile string) map[string][]byte { return unseal(dataFile, keyFile).opened }

// CompressionMarks counts the log blocks in a store's data file by the first byte of their compressed form.
func CompressionMarks(dataFile, keyFile string) map[byte]int { return unseal(dataFile, keyFile).marks }

func unseal(dataFile, keyFile string) unsealer {
	key, err := seal.ReadBlockKey(keyFile)
	if err != nil {
		return unsealer{}
	}
	u := unsealer{key: key, dir: filepath.Dir(dataFile), marks: map[byte]int{}, opened: map[string][]byte{}}
	file, _ := os.ReadFile(dataFile)
	for at := 0; at < len(file); at += os.Getpagesize() {
		u.leaf(file[at:])
	}
	for _, extent := range blobExtent.FindAllSubmatch(u.found, -1) {
		number := func(i int) uint64 {
			n, _ := strconv.ParseUint(string(extent[i]), 10, 64)
			return n
		}
		u.blob(number(1), number(2), number(3))
	}
	tried := map[string]bool{}
	for _, text := range keyedExtent.FindAll(u.found, -1) {
		if !tried[string(text)] {
			tried[string(text)] = true
			u.keyed(append(text[:len(text):len(text)], '}'))
		}
	}
	return u
}

var (
	// blobExtent matches a row of format 2, and keyedExtent the start of a later one.
	blobExtent  = regexp.MustCompile(`"pack":(\d+),"offset":(\d+),"size":(\d+)`)
	keyedExtent = regexp.MustCompile(`\{"file":"[^"]+"(,"offset":\d+)?,"stored":\d+,"key":"[^"]+"`)
)

type unsealer struct {
	key   *seal.BlockKey
	dir   string
	found []byte
	// marks counts the blocks of logs by their first byte, which says how they are compressed.
	marks map[byte]int
	// opened has the content of each extent, by its key in base64.
	opened map[string][]byte
}

func (u *unsealer) open(kind byte, address, sealed []byte) ([]byte, error) {
	return u.key.Open(nil, sealed, append(append([]byte(filepath.Base(u.dir)), kind), address...))
}

// leaf reads what may be a leaf page of bbolt's.
func (u *unsealer) leaf(page []byte) {
	const header, leafFlag, bucketFlag = 16, 2, 1
	if len(page) < header || binary.LittleEndian.Uint16(page[8:]) != leafFlag {
		return
	}
	for i := range min(int(binary.LittleEndian.Uint16(page[10:])), len(page)/header-1) {
		element := page[header*(i+1):]
		field := func(n int) int { return int(binary.LittleEndian.Uint32(element[4*n:])) }
		key, value, end := field(1), field(1)+field(2), field(1)+field(2)+field(3)
		switch {
		case end > len(element):
		case field(0) == bucketFlag && end-value > header:
			u.leaf(element[value+header : end])
		default:
			for _, kind := range []byte("lsidw") {
				if compressed, err := u.open(kind, element[key:value], element[value:end]); err == nil {
					plain, _ := squeeze.Expand(nil, compressed)
					u.found = append(u.found, plain...)
					if kind == 'l' {
						u.marks[compressed[0]]++
					}
					break
				}
			}
		}
	}
}

func (u *unsealer) blob(pack, offset, size uint64) {
	const chunk = 64 << 10
	file, err := os.Open(filepath.Join(u.dir, "packs", fmt.Sprintf("%016x-%d", u.key.Number("\x00fingerprint"), pack)))
	if err != nil {
		return
	}
	defer file.Close()
	for ; size > 0; size -= min(size, chunk) {
		sealed := make([]byte, min(size, chunk)+seal.BlockOverhead)
		_, _ = file.ReadAt(sealed, int64(offset)) // what is missing does not open
		plain, _ := u.open('p', binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, pack), offset), sealed)
		u.found, offset = append(u.found, plain...), offset+uint64(len(sealed))
	}
}

// keyed opens all of an extent, and so also the members of a group that have lost their rows.
func (u *unsealer) keyed(row []byte) {
	const chunk = 64 << 10
	var extent struct {
		File           string
		Offset, Stored int64
		Key            []byte
	}
	_ = json.Unmarshal(row, &extent)
	file, err := os.Open(filepath.Join(u.dir, "packs", extent.File))
	if err != nil {
		return
	}
	defer file.Close()
	var content []byte
	for start := int64(0); start < extent.Stored; start += chunk {
		sealed := make([]byte, min(extent.Stored-start, chunk)+seal.BlockOverhead)
		_, _ = file.ReadAt(sealed, extent.Offset+start/chunk*(chunk+seal.BlockOverhead)) // what is missing does not open
		plain, _ := seal.NewBlockKey(extent.Key).Open(nil, sealed, binary.BigEndian.AppendUint64([]byte("pdpp chunk"), uint64(start)))
		content = append(content, plain...)
	}
	if group, err := squeeze.Expand(nil, content); err == nil {
		content = append(content, group...)
	}
	u.found = append(u.found, content...)
	u.opened[base64.StdEncoding.EncodeToString(extent.Key)] = content
}

// BlockOffsets returns where, in the data file of a closed store, lie the copies of
// the block that holds a sequence number of the first log.
func BlockOffsets(dataFile string, seq uint64) (offsets []int, err error) {
	return blockOffsets(dataFile, "log", binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, 1), seq))
}

// SearchBlockOffsets is BlockOffsets for the first block of the search index.
func SearchBlockOffsets(dataFile string) (offsets []int, err error) {
	return blockOffsets(dataFile, "search", nil)
}

func blockOffsets(dataFile, bucket string, from []byte) (offsets []int, err error) {
	db, err := bolt.Open(dataFile, 0o600, &bolt.Options{ReadOnly: true, Timeout: time.Second})
	if err != nil {
		return nil, err
	}
	defer db.Close()
	content, err := os.ReadFile(dataFile)
	if err != nil {
		return nil, err
	}
	err = db.View(func(tx *bolt.Tx) error {
		_, block := tx.Bucket([]byte(bucket)).Cursor().Seek(from)
		if block == nil {
			return errors.New("the store has no such block")
		}
		for at := bytes.LastIndex(content, block); at >= 0; at = bytes.LastIndex(content[:at], block) {
			offsets = append(offsets, at+len(block)/2)
		}
		return nil
	})
	return offsets, err
}
