// Package termindex is an inverted index of records' terms, in segments that
// never change. It knows nothing of where its blocks are kept, or of their sealing.
//
// A segment numbers its records from 0, in the order of their log, and has five
// sections of blocks: a table of the records, the terms in order, their postings,
// and the signatures and sieves that say which blocks of terms may hold a fragment of a word.
package termindex

import (
	"errors"
	"unicode"

	"pdpp/internal/domain/querylang"
)

// Version changes with the layout, and with the rules that make terms. An index
// of another version is built again.
const Version = "2/" + querylang.TermsVersion + "/" + unicode.Version

// ErrMalformed means that a block is not what its segment describes.
var ErrMalformed = errors.New("the search index is malformed")

// Section is a kind of block in a segment.
type Section uint8

// The sections. They are part of the format.
const (
	recordsSection Section = iota
	termsSection
	postingsSection
	signaturesSection
	sievesSection
	sections
)

// Place is where a block belongs in its segment.
type Place struct {
	Section Section
	Number  int
}

// Sink takes the blocks of a new segment. It must not keep content.
type Sink func(at Place, content []byte) error

// Source gives a segment's blocks, which nobody may change.
type Source func(at Place) ([]byte, error)

// Segment describes one segment.
type Segment struct {
	// First and Last are the sequence numbers of its first and last record.
	First uint64 `json:"first"`
	Last  uint64 `json:"last"`
	// Records counts them all, and Unindexed those whose terms are not in it.
	Records   int `json:"records"`
	Unindexed int `json:"unindexed,omitempty"`
	// Lengths has the number of terms in each field, over all records.
	Lengths []int64 `json:"lengths"`
	// Blocks counts the blocks of each section, and Bytes is their size.
	Blocks [sections]int `json:"blocks"`
	Bytes  int64         `json:"bytes"`
	// Sieves counts the pages of each stripe's sieve. The last stripe may have none.
	Sieves []int `json:"sieves,omitempty"`
}

// EachPlace visits the place of every block.
func (s Segment) EachPlace(visit func(Place) error) error {
	for section, count := range s.Blocks {
		for number := range count {
			if err := visit(Place{Section(section), number}); err != nil {
				return err
			}
		}
	}
	return nil
}

// Reader reads one segment.
type Reader struct {
	Segment
	Source Source
}

// A record that is too large, or has too many kinds of field, is listed under a
// term that no text gives, and is then a candidate for every search.
const (
	maxRecordBytes = 4 << 20
	maxFields      = 255
	maxFieldName   = 128
	unindexedTerm  = "\x01"
)
