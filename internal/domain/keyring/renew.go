package keyring

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"slices"
)

// A name can be given a new key, and lose its earlier ones once something is safely sealed under
// that. The new slot's label begins with a digest of the one before, which is all that tells a
// replaced key from an erased one, and so the file's format is unchanged.

// ErrKeyGone means that a key was erased while it was in use.
var ErrKeyGone = errors.New("a key was erased from it meanwhile")

func (l label) lineage() []byte {
	sum := sha256.Sum256(append([]byte("pdpp next key"), l[:]...))
	return sum[:labelBytes/2]
}

func (r *Ring) hasSuccessor(old slot) bool {
	lineage := old.label.lineage()
	return slices.ContainsFunc(r.slots[1:], func(s slot) bool { return s.name == old.name && bytes.HasPrefix(s.label[:], lineage) })
}

// live returns the slots of a name that are not erased, oldest first.
func (r *Ring) live(name string) (slots []slot) {
	for _, s := range r.slots[1:] {
		if s.name == name && !s.erased() {
			slots = append(slots, s)
		}
	}
	return slots
}

// KeyCount returns how many keys a name has. It is more than one between Renew and Retire.
func (r *Ring) KeyCount(name string) int { return len(r.live(name)) }

// Keeps reports whether the keys that an earlier reading of the keyring would seal the names under are still there.
func (r *Ring) Keeps(earlier *Ring, names []string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		had := earlier.live(name)
		return len(had) > 0 && !slices.Contains(r.slots, had[len(had)-1])
	})
}

// Renew durably gives a further key to each name that has one. New streams use that, and old ones still open.
func (f *File) Renew(names []string) error {
	for _, name := range names {
		had := f.live(name)
		if len(had) == 0 {
			continue
		}
		next := newSlot(name)
		copy(next.label[:], had[len(had)-1].label.lineage())
		if err := f.append(next); err != nil {
			return err
		}
	}
	return f.file.Sync()
}

// Retire durably overwrites those keys of the names that are older than the ones that opened a stream.
func (f *File) Retire(stream *Parts, names []string) error {
	var due []int
	for _, name := range names {
		used, opened := stream.opened[name]
		kept := slices.Index(f.slots, used)
		if !opened || kept < 0 {
			return ErrKeyGone
		}
		for at := 1; at < kept; at++ {
			if f.slots[at].name == name {
				due = append(due, at)
			}
		}
	}
	return f.overwrite(due)
}

// Follow makes a copy of a keyring agree with it about a name's keys, adding before it overwrites.
// It reports whether they then agree, which they do not if the copy has a key of its own.
func (f *File) Follow(original *Ring, name string) (agrees bool, err error) {
	var due []int
	for _, s := range original.slots[1:] {
		if s.name != name {
			continue
		}
		at := slices.IndexFunc(f.slots, func(own slot) bool { return own.label == s.label })
		if at < 0 {
			err = cmp.Or(err, f.append(s))
		} else if s.erased() {
			due = append(due, at)
		}
	}
	if err := cmp.Or(err, f.file.Sync()); err != nil {
		return false, err
	}
	err = f.overwrite(due)
	return err == nil && slices.Equal(f.live(name), original.live(name)), err
}
