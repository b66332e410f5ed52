// Package match finds the record that an item without an id of its own has
// already become, in this run or an earlier one.
package match

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/textfile"
)

// Index holds records by their traits: digests of the parts that may identify
// them. Within one file each record can be claimed once, so two items of a file
// never become one record.
type Index[T any] struct {
	held    map[string]T
	byTrait map[textfile.Digest][]string
	listed  map[listing]bool
	numbers map[textfile.Digest]int

	claimed map[string]bool
	// traits are those that every record has, by name.
	traits map[string]func(T) textfile.Digest
	// passed counts the claimed keys at the start of a trait's list.
	passed map[textfile.Digest]int
}

type listing struct {
	trait textfile.Digest
	key   string
}

// NewIndex returns an empty index.
func NewIndex[T any]() *Index[T] {
	x := &Index[T]{held: map[string]T{}, byTrait: map[textfile.Digest][]string{}, listed: map[listing]bool{}, numbers: map[textfile.Digest]int{}}
	x.NextFile()
	return x
}

// NextFile frees every record to be claimed again.
func (x *Index[T]) NextFile() { x.claimed, x.passed = map[string]bool{}, map[textfile.Digest]int{} }

// Len returns the number of records.
func (x *Index[T]) Len() int { return len(x.held) }

// All visits every record, in no order.
func (x *Index[T]) All() iter.Seq2[string, T] { return maps.All(x.held) }

// Reserve keeps a record from the current file's other items.
func (x *Index[T]) Reserve(key string) { x.claimed[key] = true }

// IsClaimed reports whether an item of the current file has become that record.
func (x *Index[T]) IsClaimed(key string) bool { return x.claimed[key] }

// Get returns what was last added under key.
func (x *Index[T]) Get(key string) (value T, found bool) {
	value, found = x.held[key]
	return value, found
}

// Add notes a record or a new version of one, which keeps its earlier traits.
func (x *Index[T]) Add(key string, value T, traits ...textfile.Digest) {
	x.held[key] = value
	made, _, _ := strings.Cut(key, "-")
	for _, of := range x.traits {
		traits = append(traits, of(value))
	}
	for _, trait := range append(traits, textfile.DigestOf(made)) {
		if l := (listing{trait, key}); !x.listed[l] {
			x.listed[l], x.byTrait[trait] = true, append(x.byTrait[trait], key)
		}
	}
}

// AddTrait gives every record, now and later, a further trait, unless one of that name was added before.
func (x *Index[T]) AddTrait(name string, of func(T) textfile.Digest) {
	if x.traits[name] != nil {
		return
	}
	if x.traits == nil {
		x.traits = map[string]func(T) textfile.Digest{}
	}
	x.traits[name] = of
	for _, key := range slices.Sorted(maps.Keys(x.held)) {
		x.Add(key, x.held[key])
	}
}

// Has reports whether there is a record with that key.
func (x *Index[T]) Has(key string) bool {
	_, found := x.held[key]
	return found
}

// Origin is the trait of the records whose key was made from content, whatever they hold now.
func Origin(content textfile.Digest) textfile.Digest { return textfile.DigestOf(content.String()) }

// maxTried keeps a trait that thousands share from making the search quadratic.
const maxTried = 200

// Find returns the first unclaimed record with that trait that fits, or "". fits may be nil.
func (x *Index[T]) Find(trait textfile.Digest, fits func(T) bool) string {
	keys := x.byTrait[trait]
	for x.passed[trait] < len(keys) && x.claimed[keys[x.passed[trait]]] {
		x.passed[trait]++
	}
	keys = keys[x.passed[trait]:]
	for _, key := range keys[:min(len(keys), maxTried)] {
		if !x.claimed[key] && (fits == nil || fits(x.held[key])) {
			return key
		}
	}
	return ""
}

// Claim is Find, and keeps the record from the file's other items.
func (x *Index[T]) Claim(trait textfile.Digest, fits func(T) bool) string {
	key := x.Find(trait, fits)
	if key != "" {
		x.claimed[key] = true
	}
	return key
}

// NewKey claims the first key made from content that no record has.
func (x *Index[T]) NewKey(content textfile.Digest) string {
	for {
		x.numbers[content]++
		key := fmt.Sprintf("%s-%d", content, x.numbers[content])
		if _, taken := x.held[key]; !taken {
			x.claimed[key] = true
			return key
		}
	}
}

// Moves remembers the items that went to another key than the one made from
// their content. The zero value is ready to use.
type Moves struct{ inUse map[string]bool }

// Note takes the key that an item's content makes, and the key that it got.
func (m *Moves) Note(made, got string) {
	if m.inUse == nil {
		m.inUse = map[string]bool{}
	}
	if _, noted := m.inUse[made]; !noted {
		m.inUse[made] = false
	}
	m.inUse[got] = true
}

// Made is [textfile.Tally.Made], corrected for the moves.
func (m *Moves) Made(key string, tally *textfile.Tally) bool {
	if inUse, noted := m.inUse[key]; noted {
		return inUse
	}
	return tally.Made(key)
}
