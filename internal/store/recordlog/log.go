package recordlog

import (
	"encoding/binary"
	"errors"

	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
)

// A log block holds the last sequence number of the block before it, so that a
// missing one is noticed, and then entries. Each follows the step from the
// sequence number before and its length, which takes four bytes.

// logBlockBytes weighs compression against the time to read one record.
const logBlockBytes = 40 << 10

// Seal packs entries, which follow the sequence number last, into blocks.
func Seal(s blockfile.Sealer, log uint32, last uint64, entries []*Entry) []blockfile.Block {
	starts, size := []int{0}, 0
	for i, e := range entries {
		if size += len(e.Key) + len(e.Order) + len(e.Data); size >= logBlockBytes || i == len(entries)-1 {
			starts, size = append(starts, i+1), 0
		}
	}
	return s.SealAll(len(starts)-1, func(i int, plain []byte) (blockfile.Address, []byte) {
		seq := last
		if i > 0 {
			seq = entries[starts[i]-1].Seq
		}
		plain = binary.AppendUvarint(plain, seq)
		for _, e := range entries[starts[i]:starts[i+1]] {
			plain = append(binary.AppendUvarint(plain, e.Seq-seq), 0, 0, 0, 0)
			at := len(plain)
			plain, seq = e.AppendTo(plain), e.Seq
			binary.LittleEndian.PutUint32(plain[at-4:], uint32(len(plain)-at))
		}
		return blockfile.Address{Kind: blockfile.Log, Group: uint64(log), Place: seq}, plain
	})
}

// logPage is an opened log block, with the entries past after up to its address.
type logPage struct {
	blockfile.Address
	after   uint64
	entries []byte
}

func parseLogPage(at blockfile.Address, plain []byte) logPage {
	d := blockfile.Decoder{Rest: plain}
	after := d.Number()
	return logPage{at, after, d.Rest}
}

func (p logPage) holds(log uint32, seq uint64) bool {
	return p.Group == uint64(log) && seq > p.after && seq <= p.Place
}

// each visits the entries from a sequence number on, and reports whether visit wants more.
func (p logPage) each(from uint64, dead SeqSet, visit Visitor) (bool, error) {
	for d, seq := (blockfile.Decoder{Rest: p.entries}), p.after; len(d.Rest) > 0; {
		seq += d.Number()
		length := d.Take(4)
		if d.Bad {
			return false, blockfile.ErrDamaged
		}
		raw := d.Take(uint64(binary.LittleEndian.Uint32(length)))
		if seq >= from && !dead.Has(seq) {
			if e, err := DecodeEntry(seq, raw); err != nil || !visit(e) {
				return false, err
			}
		}
	}
	return true, nil
}

// Reader reads the logs within one transaction.
type Reader struct {
	*blockfile.View
	// recent is the block that was read last, which is often the next one wanted.
	recent logPage
}

// NewReader reads within v.
func NewReader(v *blockfile.View) *Reader { return &Reader{View: v} }

// pageOf returns the block where a sequence number belongs.
func (v *Reader) pageOf(log uint32, seq uint64) (logPage, error) {
	holds := func(at blockfile.Address, plain []byte) bool { return parseLogPage(at, plain).holds(log, seq) }
	at, plain, err := v.SeekShared(blockfile.Address{Kind: blockfile.Log, Group: uint64(log), Place: seq}, holds)
	if err != nil {
		return logPage{}, err
	}
	return parseLogPage(at, plain), nil
}

// Entry returns an entry that an index names. Its data stays valid.
func (v *Reader) Entry(log uint32, seq uint64) (e Entry, err error) {
	if !v.recent.holds(log, seq) {
		if v.recent, err = v.pageOf(log, seq); err != nil {
			return e, err
		}
	}
	_, err = v.recent.each(seq, nil, func(found Entry) bool {
		e = found
		return false
	})
	if e.Seq != seq || v.recent.Group != uint64(log) {
		return e, blockfile.ErrDamaged
	}
	return e, err
}

// NamedEntry is entry for a caller that knows what to call it if it is damaged.
func (v *Reader) NamedEntry(log uint32, seq uint64, key, order string) (Entry, error) {
	e, err := v.Entry(log, seq)
	if errors.Is(err, boltfile.ErrDamaged) && v.SalvageOnce() {
		e, err = v.Entry(log, seq)
	}
	if errors.Is(err, boltfile.ErrDamaged) {
		return LostEntry(key, order, seq), nil
	}
	return e, err
}

// Gap is the sequence numbers past after, up to upTo, whose blocks cannot be read.
type Gap struct{ After, UpTo uint64 }

// Walk visits the current entries past a sequence number, until visit
// returns false or it meets a gap, which it returns.
func (v *Reader) Walk(log Info, after uint64, dead SeqSet, visit Visitor) (missing *Gap, err error) {
	var plain []byte
	wanted := true
	err = v.Each(blockfile.Address{Kind: blockfile.Log, Group: uint64(log.Number), Place: after + 1}, func(found blockfile.Block) (bool, error) {
		if found.Group != uint64(log.Number) || found.Place > log.Last {
			return false, nil
		}
		opened, err := v.Open(found.Address, found.Sealed, plain)
		if err != nil {
			return true, nil //nolint:nilerr // the next sound block says how much is missing
		}
		page := parseLogPage(found.Address, opened)
		plain = opened
		if page.after > after {
			missing = &Gap{after, page.after}
			return false, nil
		}
		wanted, err = page.each(after+1, dead, visit)
		after = page.Place
		return wanted && after < log.Last, err
	})
	if err == nil && missing == nil && wanted && after < log.Last {
		missing = &Gap{after, log.Last}
	}
	if err == nil && missing != nil && v.SalvageOnce() {
		return v.Walk(log, after, dead, visit)
	}
	return missing, err
}

// Info says how far a log reaches.
type Info struct {
	Number uint32 `json:"number"`
	// Last is the sequence number of the last entry, and Flushed that up to which the segments cover the log.
	Last    uint64 `json:"last"`
	Flushed uint64 `json:"indexed"`
	// Written is the size of all the data that was ever appended.
	Written int64 `json:"written"`
}
