package termindex

import (
	"encoding/binary"
	"math/bits"
)

// posting says how often a term is in one field of one record.
type posting struct {
	record, count uint32
	// places has the last placeBits bits of the position of each occurrence, if there are at most maxPlaced.
	places uint32
}

// Whole positions would double the index. These few bits rule out most records
// in which a phrase's words are not side by side, and the matcher does the rest.
const (
	placeBits = 4
	maxPlaced = 3
	placeMask = 1<<placeBits - 1
)

// positions returns a bit for each position that the term may have.
func (p posting) positions() (set uint32) {
	if p.count > maxPlaced {
		return 1<<(1<<placeBits) - 1
	}
	for i := range p.count {
		set |= 1 << (p.places >> (i * placeBits) & placeMask)
	}
	return set
}

// A term's postings are a string of bits, with a list for each field: a 1, the field
// and the number of postings in Elias's gamma code, and for each the step to its record
// in Rice's code, its count, and its places. The zeros that fill the last byte end it.

func riceBits(records, postings int) uint { return uint(bits.Len(uint(records/postings*7/10|1))) - 1 }

type bitWriter struct {
	out []byte
	// pending holds the bits that do not fill a byte yet, and used counts them.
	pending uint64
	used    uint
}

// maxPut is the most bits that put takes.
const maxPut = 56

// put stores a whole word and keeps what is full of it, which needs no branch.
func (w *bitWriter) put(value uint64, width uint) {
	word, used := w.pending|value<<(w.used&7), w.used+width
	w.out = binary.LittleEndian.AppendUint64(w.out, word)[:len(w.out)+int(used/8)]
	w.pending, w.used = word>>(used&^7&63), used&7
}

func (w *bitWriter) unary(n uint) {
	for ; n >= 32; n -= 32 {
		w.put(0, 32)
	}
	w.put(1<<n, n+1)
}

func (w *bitWriter) gamma(n uint32) {
	width := uint(bits.Len32(n)) - 1
	w.put(1<<width, width+1)
	w.put(uint64(n)&^(1<<width), width)
}

// placedBits is the width of a posting's places.
func placedBits(count uint32) (width uint) {
	if count <= maxPlaced {
		width = uint(count) * placeBits
	}
	return width
}

func (w *bitWriter) list(field uint8, postings []posting, records int) {
	w.put(1, 1)
	w.gamma(uint32(field) + 1)
	w.gamma(uint32(len(postings)))
	low, next := riceBits(records, len(postings))&31, uint32(0)
	for _, p := range postings {
		step := p.record - next
		next = p.record + 1
		high, width, placed := uint(step>>low), uint(bits.Len32(p.count)-1)&31, placedBits(p.count)
		remainder, places := uint64(step&(1<<low-1)), uint64(p.places)&(1<<(placed&63)-1)
		// Nearly every posting fits one put.
		if all := high + 1 + low + 2*width + 1 + placed; all <= maxPut {
			count := (places<<width|uint64(p.count)&^(1<<width))<<1 | 1
			w.put(((count<<width<<low|remainder)<<1|1)<<(high&63), all)
			continue
		}
		w.unary(high)
		w.put(remainder, low)
		w.gamma(p.count)
		w.put(places, placed)
	}
}

// align fills the last byte.
func (w *bitWriter) align() { w.put(0, -w.used&7) }

// bitReader reads bits that are followed by padBytes zeros. Past their end it gives zeros.
type bitReader struct {
	in      []byte
	at, end uint
}

const padBytes = 8

func newBitReader(padded []byte) bitReader {
	return bitReader{in: padded, end: 8 * uint(len(padded)-padBytes)}
}

// peek returns at least the next 57 bits.
func (r *bitReader) peek() uint64 {
	return binary.LittleEndian.Uint64(r.in[min(r.at, r.end)/8:]) >> (r.at % 8)
}

func (r *bitReader) take(width uint) uint32 {
	value := r.peek() & (1<<width - 1)
	r.at += width
	return uint32(value)
}

func (r *bitReader) unary() (n uint) {
	for r.at <= r.end {
		zeros := uint(bits.TrailingZeros32(uint32(r.peek())))
		n, r.at = n+zeros, r.at+zeros
		if zeros < 32 {
			r.at++
			break
		}
	}
	return n
}

func (r *bitReader) gamma() uint32 {
	width := min(r.unary(), 31)
	return 1<<width | r.take(width)
}

// list appends the next list to postings, if there is one.
func (r *bitReader) list(postings []posting, records int) (field uint8, _ []posting, found bool, err error) {
	if r.take(1) == 0 {
		return 0, postings, false, nil
	}
	field, count := uint8(r.gamma()-1), int(r.gamma())
	if count > records {
		return 0, nil, false, ErrMalformed
	}
	low, next := riceBits(records, count)&31, uint32(0)
	for range count {
		var p posting
		word := r.peek()
		high := uint(bits.TrailingZeros64(word))
		word = word >> (high & 63) >> 1
		rest := word >> low
		// Nearly every posting lies within one word.
		if width := uint(bits.TrailingZeros64(rest)); high+low+2*width+2+maxPlaced*placeBits <= maxPut {
			rest = rest >> (width & 31) >> 1
			p.record, p.count = next+uint32(high<<low)+uint32(word&(1<<low-1)), uint32(1<<(width&31)|rest&(1<<(width&31)-1))
			placed := placedBits(p.count)
			p.places = uint32(rest >> (width & 31) & (1<<(placed&63) - 1))
			r.at += high + low + 2*width + 2 + placed
		} else {
			p.record = next + uint32(r.unary())<<low + r.take(low)
			p.count = r.gamma()
			p.places = r.take(placedBits(p.count))
		}
		if p.record < next || int(p.record) >= records || r.at > r.end {
			return 0, nil, false, ErrMalformed
		}
		postings, next = append(postings, p), p.record+1
	}
	return field, postings, true, nil
}

// postingsBlockBytes lets two sealed blocks fill four pages.
const postingsBlockBytes = 8100

// postingsReader reads stretches of a segment's postings.
type postingsReader struct {
	source Source
	// block is the one that was read last, and number its number.
	block  []byte
	number int
	padded []byte
	list   []posting
}

// each visits the lists of one term. visit must not keep them.
func (r *postingsReader) each(at stretch, records int, visit func(field uint8, postings []posting)) (err error) {
	r.padded = r.padded[:0]
	for at.length > 0 {
		if number := at.offset / postingsBlockBytes; r.block == nil || number != r.number {
			if r.block, err = r.source(Place{postingsSection, number}); err != nil {
				return err
			}
			r.number = number
		}
		from := at.offset % postingsBlockBytes
		n := min(at.length, len(r.block)-from)
		if n <= 0 {
			return ErrMalformed
		}
		r.padded, at = append(r.padded, r.block[from:from+n]...), stretch{at.offset + n, at.length - n}
	}
	r.padded = append(r.padded, make([]byte, padBytes)...)
	var seen [maxFields + 1]bool
	for in := newBitReader(r.padded); ; {
		field, list, found, err := in.list(r.list[:0], records)
		if !found {
			return err
		}
		// A second list would put the field's records out of order, and a step back takes 512 MB to write.
		if seen[field] {
			return ErrMalformed
		}
		seen[field] = true
		r.list = list
		visit(field, list)
	}
}
