package vault

import (
	"encoding/binary"
	"errors"

	"pdpp/internal/store/boltfile"
)

// A log block holds the last sequence number of the block before it, so that a
// missing one is noticed, and then entries. Each follows the step from the
// sequence number before and its length, which takes four bytes.

// logBlockBytes weighs compression against the time to read one record.
const logBlockBytes = 40 << 10

// sealLog packs entries, which follow the sequence number last, into blocks.
func sealLog(s sealer, log uint32, last uint64, entries []*Entry) []block {
	starts, size := []int{0}, 0
	for i, e := range entries {
		if size += len(e.Key) + len(e.Order) + len(e.Data); size >= logBlockBytes || i == len(entries)-1 {
			starts, size = append(starts, i+1), 0
		}
	}
	return s.sealAll(len(starts)-1, func(i int, plain []byte) (address, []byte) {
		seq := last
		if i > 0 {
			seq = entries[starts[i]-1].Seq
		}
		plain = binary.AppendUvarint(plain, seq)
		for _, e := range entries[starts[i]:starts[i+1]] {
			plain = append(binary.AppendUvarint(plain, e.Seq-seq), 0, 0, 0, 0)
			at := len(plain)
			plain, seq = e.appendTo(plain), e.Seq
			binary.LittleEndian.PutUint32(plain[at-4:], uint32(len(plain)-at))
		}
		return address{logBlock, uint64(log), seq}, plain
	})
}

// logPage is an opened log block, with the entries past after up to its address.
type logPage struct {
	address
	after   uint64
	entries []byte
}

func parseLogPage(at address, plain []byte) logPage {
	d := decoder{rest: plain}
	after := d.number()
	return logPage{at, after, d.rest}
}

func (p logPage) holds(log uint32, seq uint64) bool {
	return p.group == uint64(log) && seq > p.after && seq <= p.place
}

// each visits the entries from a sequence number on, and reports whether visit wants more.
func (p logPage) each(from uint64, dead seqSet, visit Visitor) (bool, error) {
	for d, seq := (decoder{rest: p.entries}), p.after; len(d.rest) > 0; {
		seq += d.number()
		length := d.take(4)
		if d.bad {
			return false, errBlock
		}
		raw := d.take(uint64(binary.LittleEndian.Uint32(length)))
		if seq >= from && !dead.has(seq) {
			if e, err := decodeEntry(seq, raw); err != nil || !visit(e) {
				return false, err
			}
		}
	}
	return true, nil
}

// entryReader reads the logs within one transaction.
type entryReader struct {
	*blockView
	// recent is the block that was read last, which is often the next one wanted.
	recent logPage
}

// newEntryReader reads within v.
func newEntryReader(v *blockView) *entryReader { return &entryReader{blockView: v} }

// pageOf returns the block where a sequence number belongs.
func (v *entryReader) pageOf(log uint32, seq uint64) (logPage, error) {
	holds := func(at address, plain []byte) bool { return parseLogPage(at, plain).holds(log, seq) }
	at, plain, err := v.seekShared(address{logBlock, uint64(log), seq}, holds)
	if err != nil {
		return logPage{}, err
	}
	return parseLogPage(at, plain), nil
}

// entry returns an entry that an index names. Its data stays valid.
func (v *entryReader) entry(log uint32, seq uint64) (e Entry, err error) {
	if !v.recent.holds(log, seq) {
		if v.recent, err = v.pageOf(log, seq); err != nil {
			return e, err
		}
	}
	_, err = v.recent.each(seq, nil, func(found Entry) bool {
		e = found
		return false
	})
	if e.Seq != seq || v.recent.group != uint64(log) {
		return e, errBlock
	}
	return e, err
}

// namedEntry is entry for a caller that knows what to call it if it is damaged.
func (v *entryReader) namedEntry(log uint32, seq uint64, key, order string) (Entry, error) {
	e, err := v.entry(log, seq)
	if errors.Is(err, boltfile.ErrDamaged) && v.salvageOnce() {
		e, err = v.entry(log, seq)
	}
	if errors.Is(err, boltfile.ErrDamaged) {
		return lostEntry(key, order, seq), nil
	}
	return e, err
}

// gap is the sequence numbers past after, up to upTo, whose blocks cannot be read.
type gap struct{ after, upTo uint64 }

// walkLog visits the current entries past a sequence number, until visit
// returns false or it meets a gap, which it returns.
func (v *entryReader) walkLog(log logInfo, after uint64, dead seqSet, visit Visitor) (missing *gap, err error) {
	var plain []byte
	wanted := true
	err = v.each(address{logBlock, uint64(log.Number), after + 1}, func(found block) (bool, error) {
		if found.group != uint64(log.Number) || found.place > log.Last {
			return false, nil
		}
		opened, err := v.open(found.address, found.sealed, plain)
		if err != nil {
			return true, nil //nolint:nilerr // the next sound block says how much is missing
		}
		page := parseLogPage(found.address, opened)
		plain = opened
		if page.after > after {
			missing = &gap{after, page.after}
			return false, nil
		}
		wanted, err = page.each(after+1, dead, visit)
		after = page.place
		return wanted && after < log.Last, err
	})
	if err == nil && missing == nil && wanted && after < log.Last {
		missing = &gap{after, log.Last}
	}
	if err == nil && missing != nil && v.salvageOnce() {
		return v.walkLog(log, after, dead, visit)
	}
	return missing, err
}

type logInfo struct {
	Number uint32 `json:"number"`
	// Last is the sequence number of the last entry, and Indexed that up to which the runs cover the log.
	Last    uint64 `json:"last"`
	Flushed uint64 `json:"indexed"`
	// Written is the size of all the data that was ever appended.
	Written int64 `json:"written"`
}
