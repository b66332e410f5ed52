package termindex

import (
	"bytes"
	"encoding/binary"
	"math"
)

// writer makes a segment from all its records, and then its lists in the order of
// their terms. After the sink has failed it does nothing more.
type writer struct {
	Segment
	sink  Sink
	err   error
	block []byte
	draft bool

	// columns holds the records that are not in a block yet: sequence numbers, then lengths by field.
	columns [][]uint64

	// term is the one whose lists are being written.
	term     []byte
	postings bitWriter
	// blockStart and termStart are the offsets of the postings of the block of terms, and of term.
	blockStart, termStart int
	// text has the block's whole terms, of which the last starts at last. The other three are what is stored.
	text, shared, rests, sizes []byte
	last                       int
	stripe                     stripe
}

func newWriter(sink Sink) *writer { return &writer{sink: sink, columns: make([][]uint64, 1)} }

func (w *writer) emit(section Section, content []byte) {
	if w.err == nil {
		w.err = w.sink(Place{section, w.Blocks[section]}, content)
	}
	w.Blocks[section]++
	w.Bytes += int64(len(content))
}

// addRecord takes a record's number of terms in each field.
func (w *writer) addRecord(seq uint64, lengths []uint32) {
	if w.Records == 0 {
		w.First = seq
	}
	w.Last, w.Records = seq, w.Records+1
	row := len(w.columns[0])
	w.columns[0] = append(w.columns[0], seq-uint64(row))
	for field, length := range lengths {
		if field == len(w.Lengths) {
			w.Lengths, w.columns = append(w.Lengths, 0), append(w.columns, make([]uint64, recordsPerBlock))
		}
		w.Lengths[field] += int64(length)
		w.columns[field+1][row] = uint64(length)
	}
	if row+1 == recordsPerBlock {
		w.endRecords()
	}
}

func (w *writer) endRecords() {
	seqs := w.columns[0]
	if len(seqs) == 0 {
		return
	}
	first := seqs[0]
	for i := range seqs {
		seqs[i] -= first
	}
	w.block = binary.AppendUvarint(w.block[:0], first)
	for _, values := range w.columns {
		w.block = appendColumn(w.block, values[:len(seqs)])
		clear(values)
	}
	w.emit(recordsSection, w.block)
	w.columns[0] = seqs[:0]
}

func (w *writer) addList(term []byte, field uint8, postings []posting) {
	if !bytes.Equal(term, w.term) {
		w.endTerm()
		w.term = append(w.term, term...)
	}
	w.postings.list(field, postings, w.Records)
}

func (w *writer) endTerm() {
	if len(w.term) == 0 {
		return
	}
	w.postings.align()
	end := w.Blocks[postingsSection]*postingsBlockBytes + len(w.postings.out)
	shared, before := 0, w.text[w.last:]
	for shared < min(len(before), len(w.term), math.MaxUint8) && before[shared] == w.term[shared] {
		shared++
	}
	if !w.draft {
		w.stripe.sieve.add(w.term, shared)
	}
	w.shared, w.rests = append(w.shared, byte(shared)), append(append(w.rests, w.term[shared:]...), 0)
	w.text, w.last = append(append(w.text, 0), w.term...), len(w.text)+1
	w.sizes = binary.AppendUvarint(w.sizes, uint64(end-w.termStart))
	w.term, w.termStart = w.term[:0], end
	if len(w.shared)+len(w.rests)+len(w.sizes) >= termsBlockBytes {
		w.endTerms()
	}
	if rest := w.postings.out; len(rest) >= postingsBlockBytes {
		for ; len(rest) >= postingsBlockBytes; rest = rest[postingsBlockBytes:] {
			w.emit(postingsSection, rest[:postingsBlockBytes])
		}
		w.postings.out = append(w.postings.out[:0], rest...)
	}
}

func (w *writer) endTerms() {
	if len(w.text) == 0 {
		return
	}
	w.text = append(w.text, 0)
	w.block = binary.AppendUvarint(binary.AppendUvarint(w.block[:0], uint64(w.blockStart)), uint64(len(w.shared)))
	w.block = append(append(append(w.block, w.shared...), w.rests...), w.sizes...)
	w.emit(termsSection, w.block)
	if !w.draft {
		w.stripe.add(w.text)
	}
	if w.stripe.blocks == stripeBlocks {
		w.endStripe()
	}
	w.text, w.shared, w.rests, w.sizes = w.text[:0], w.shared[:0], w.rests[:0], w.sizes[:0]
	w.last, w.blockStart = 0, w.termStart
}

func (w *writer) endStripe() {
	if w.stripe.blocks >= minSigned {
		w.stripe.eachBlock(func(rows []byte) { w.emit(signaturesSection, rows) })
		w.Sieves = append(w.Sieves, w.stripe.sieve.finish(func(page []byte) { w.emit(sievesSection, page) }))
	}
	w.stripe = stripe{}
}

func (w *writer) finish() (Segment, error) {
	w.endRecords()
	w.endTerm()
	w.endTerms()
	w.endStripe()
	if len(w.postings.out) > 0 {
		w.emit(postingsSection, w.postings.out)
	}
	return w.Segment, w.err
}
