package termindex

import (
	"encoding/binary"
	"slices"
)

// A block of the table of records holds the first one's sequence number, and then
// columns: one of how far each sequence number lies past the first plus the record's
// number, and one of lengths for each field. A column is its width in bytes and its
// values, of which a width of zero needs none.

const recordsPerBlock = 512

type column struct {
	width  int
	values []byte
}

func appendColumn(out []byte, values []uint64) []byte {
	width := 0
	for largest := slices.Max(values); largest > 0; largest >>= 8 {
		width++
	}
	out = append(out, byte(width))
	for _, value := range values {
		out = binary.LittleEndian.AppendUint64(out, value)[:len(out)+width]
	}
	return out
}

func (c column) at(i int) (value uint64) {
	if c.width == 1 {
		return uint64(c.values[i])
	}
	for j, b := range c.values[i*c.width:][:c.width] {
		value |= uint64(b) << (8 * j)
	}
	return value
}

// recordTable reads the table, keeping the block that it read last.
type recordTable struct {
	Reader
	// The block holds the records from start up to end.
	start, end int
	firstSeq   uint64
	// columns has the sequence numbers, and then the fields.
	columns []column
}

// seek reads the block that holds a record.
func (t *recordTable) seek(record int) error {
	if record >= t.start && record < t.end {
		return nil
	}
	raw, err := t.Source(Place{recordsSection, record / recordsPerBlock})
	if err != nil {
		return err
	}
	var n int
	if t.firstSeq, n = binary.Uvarint(raw); n <= 0 || n == len(raw) {
		return ErrMalformed
	}
	t.start = record - record%recordsPerBlock
	t.end, t.columns = min(t.start+recordsPerBlock, t.Records), t.columns[:0]
	for raw = raw[n:]; len(raw) > 0; {
		size := 1 + int(raw[0])*(t.end-t.start)
		if size > len(raw) || len(t.columns) > maxFields {
			return ErrMalformed
		}
		t.columns, raw = append(t.columns, column{int(raw[0]), raw[1:size]}), raw[size:]
	}
	return nil
}

func (t *recordTable) seq(record int) uint64 {
	return t.firstSeq + uint64(record-t.start) + t.columns[0].at(record-t.start)
}

func (t *recordTable) length(record, field int) uint64 {
	if field+1 >= len(t.columns) {
		return 0
	}
	return t.columns[field+1].at(record - t.start)
}

// Mask is which of a segment's records a reader does not see.
type Mask struct {
	// hidden has a bit for each record, and count says how many are set.
	hidden []uint64
	count  int
	// lengths has the hidden records' part of Segment.Lengths.
	lengths [maxFields]int64
}

// hides is false for every record of a nil mask.
func (c *Mask) hides(record uint32) bool {
	return c != nil && c.hidden[record/64]>>(record%64)&1 != 0
}

// Mask reads the whole table, to find the records that are hidden.
func (r Reader) Mask(hidden func(seq uint64) bool) (*Mask, error) {
	mask, table := &Mask{hidden: make([]uint64, r.Records/64+1)}, recordTable{Reader: r}
	for record := range r.Records {
		if err := table.seek(record); err != nil {
			return nil, err
		}
		if hidden(table.seq(record)) {
			mask.hidden[record/64] |= 1 << (record % 64)
			mask.count++
			for field := range len(table.columns) - 1 {
				mask.lengths[field] += int64(table.length(record, field))
			}
		}
	}
	return mask, nil
}
