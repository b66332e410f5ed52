// Package keyset remembers millions of keys in about ten bytes each.
package keyset

import (
	"hash/maphash"
	"slices"
)

// shardCount keeps each sorted list short enough to insert into.
const shardCount = 4096

var seed = maphash.MakeSeed()

// Set holds 64-bit hashes, so among ten million keys the chance that it takes
// any one for another is three in a million. The zero value is empty.
type Set struct{ shards *[shardCount][]uint64 }

func hashOf(space, key string) uint64 { return maphash.Comparable(seed, [2]string{space, key}) }

// Add reports whether the key is new in that name space.
func (s *Set) Add(space, key string) bool {
	if s.shards == nil {
		s.shards = new([shardCount][]uint64)
	}
	hash := hashOf(space, key)
	shard := &s.shards[hash%shardCount]
	at, found := slices.BinarySearch(*shard, hash)
	if !found {
		*shard = slices.Insert(*shard, at, hash)
	}
	return !found
}

// Has reports whether the key was added.
func (s *Set) Has(space, key string) bool {
	if s.shards == nil {
		return false
	}
	hash := hashOf(space, key)
	_, found := slices.BinarySearch(s.shards[hash%shardCount], hash)
	return found
}
