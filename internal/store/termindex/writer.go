package termindex

import (
	"bytes"
	"encoding/binary"
)

// writer makes a segment from all its records, and then its lists in the order of
// their terms. After the sink has failed it does nothing more.
type writer struct {
	Segment
	sink  Sink
	err   error
	block []byte

	// columns holds the records that are not in a block yet: sequence numbers, then lengths by field.
	columns [][]uint64

	// term is the one whose lists are being written.
	term     []byte
	postings bitWriter
	// blockStart and termStart are the offsets of the postings of the block of terms, and of term.
	blockStart, termStart int
	text, sizes           []byte
	stripe                stripe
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
	w.text, w.sizes = append(append(w.text, 0), w.term...), binary.AppendUvarint(w.sizes, uint64(end-w.termStart))
	w.term, w.termStart = w.term[:0], end
	if len(w.text) >= termsBlockBytes {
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
	w.block = binary.AppendUvarint(binary.AppendUvarint(w.block[:0], uint64(w.blockStart)), uint64(len(w.text)))
	w.block = append(append(w.block, w.text...), w.sizes...)
	w.emit(termsSection, w.block)
	if w.stripe.add(w.text); w.stripe.blocks == stripeBlocks {
		w.endStripe()
	}
	w.text, w.sizes, w.blockStart = w.text[:0], w.sizes[:0], w.termStart
}

func (w *writer) endStripe() {
	w.stripe.flush(func(rows []byte) { w.emit(signaturesSection, rows) })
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
