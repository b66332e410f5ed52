package vault

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"slices"
	"sort"
)

// blockedDoc holds a store's Blocklist.
const blockedDoc RawDoc = "blocked"

// Blocklist tells the keys of erased records, without holding them. It is a random
// secret and then, in order, a hash of that with each stream and key. It never changes.
type Blocklist []byte

const blockSecretBytes = 32

type blockHash [16]byte

// Len returns the number of keys.
func (l Blocklist) Len() int { return max(len(l)-blockSecretBytes, 0) / len(blockHash{}) }

func (l Blocklist) at(i int) []byte {
	return l[blockSecretBytes+i*len(blockHash{}):][:len(blockHash{})]
}

func (l Blocklist) hash(stream, key string) blockHash {
	text := append(make([]byte, 0, 128), l[:blockSecretBytes]...)
	sum := sha256.Sum256(append(append(append(text, stream...), 0), key...))
	return blockHash(sum[:len(blockHash{})])
}

// Has reports whether a record with that key was erased.
func (l Blocklist) Has(stream, key string) bool {
	if l.Len() == 0 {
		return false
	}
	hash := l.hash(stream, key)
	_, found := sort.Find(l.Len(), func(i int) int { return bytes.Compare(hash[:], l.at(i)) })
	return found
}

func (l Blocklist) withSecret() Blocklist {
	if len(l) < blockSecretBytes {
		l = make(Blocklist, blockSecretBytes)
		_, _ = rand.Read(l) // never fails
	}
	return l
}

func (l Blocklist) with(hashes []blockHash) Blocklist {
	for i := range l.Len() {
		hashes = append(hashes, blockHash(l.at(i)))
	}
	slices.SortFunc(hashes, func(a, b blockHash) int { return bytes.Compare(a[:], b[:]) })
	next := append(make(Blocklist, 0, blockSecretBytes+len(hashes)*len(blockHash{})), l[:blockSecretBytes]...)
	for _, hash := range slices.Compact(hashes) {
		next = append(next, hash[:]...)
	}
	return next
}

// Blocked returns the keys of the records that were erased, which no writer may store again.
func (s *Store) Blocked() (list Blocklist, err error) {
	err = s.read(func(c *contents) (err error) {
		if c.gen != nil {
			list, err = c.gen.blocklist()
		}
		return err
	})
	return list, err
}

func (g *generation) blocklist() (Blocklist, error) {
	if list := g.now.Load().blocked; list != nil {
		return list, nil
	}
	if list := g.blockedAtOpen.Load(); list != nil {
		return *list, nil
	}
	list, err := g.doc(string(blockedDoc))
	if err == nil {
		g.blockedAtOpen.Store(new(Blocklist(list)))
	}
	return list, err
}

// Unblock lets erased records be stored again, and returns how many there were.
func (s *Store) Unblock() (count int, err error) {
	err = s.write(func(b *batch) error {
		list, _ := b.view.blocklist() // a damaged list is replaced too
		count = list.Len()
		b.next.blocked, b.next.blockedUnsaved = Blocklist{}, true
		return nil
	})
	return count, err
}
