package vault

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"pdpp/internal/store/boltfile"
)

// A log block holds the last sequence number of the block before it, so that a
// missing one is noticed, and then entries. Each follows the step from the
// sequence number before and its length, which takes four bytes.

// logBlockBytes weighs compression against the time to read one record.
const logBlockBytes = 40 << 10

// sealLog packs entries, which follow the sequence number last, into blocks.
func (s sealer) sealLog(log uint32, last uint64, entries []*Entry) []block {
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

// pageOf returns the block where a sequence number belongs.
func (v *view) pageOf(log uint32, seq uint64) (logPage, error) {
	if page, found := cache.logPage(v.generation, log, seq); found {
		return page, nil
	}
	found, _, err := v.seek(address{logBlock, uint64(log), seq})
	if err != nil {
		return logPage{}, err
	}
	plain, err := cache.load(v.generation, found.address, func() ([]byte, error) { return v.open(found.address, found.sealed, nil) })
	if err != nil {
		return logPage{}, err
	}
	return parseLogPage(found.address, plain), nil
}

// entry returns an entry that an index names. Its data stays valid.
func (v *view) entry(log uint32, seq uint64) (e Entry, err error) {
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
func (v *view) namedEntry(log uint32, seq uint64, key, order string) (Entry, error) {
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
func (v *view) walkLog(log logInfo, after uint64, visit Visitor) (missing *gap, err error) {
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
		wanted, err = page.each(after+1, v.dead, visit)
		after = page.place
		return wanted && after < log.Last, err
	})
	if err == nil && missing == nil && wanted && after < log.Last {
		missing = &gap{after, log.Last}
	}
	if err == nil && missing != nil && v.salvageOnce() {
		return v.walkLog(log, after, visit)
	}
	return missing, err
}

// walkPastGaps is walkLog to the log's end, calling atGap outside any transaction.
func (g *generation) walkPastGaps(s *state, stream string, after uint64, visit Visitor, atGap func(gap) (bool, error)) error {
	for log := s.Logs[stream]; after < log.Last; {
		var missing *gap
		err := g.viewAt(s, func(v *view) (err error) {
			missing, err = v.walkLog(log, after, visit)
			return err
		})
		if err != nil || missing == nil {
			return err
		}
		if more, err := atGap(*missing); err != nil || !more {
			return err
		}
		after = missing.upTo
	}
	return nil
}

// scanLogAt visits a stream's entries as of a state, naming the damaged ones. It tells met of each gap.
func (g *generation) scanLogAt(s *state, stream string, after uint64, visit Visitor, met func(gap)) error {
	return g.walkPastGaps(s, stream, after, visit, func(missing gap) (bool, error) {
		met(missing)
		lost, err := g.nameGap(s.Logs[stream].Number, missing)
		for _, e := range lost {
			if !visit(e) {
				return false, nil
			}
		}
		return true, err
	})
}

// nameGap finds in the index the live records that a gap held.
func (g *generation) nameGap(log uint32, missing gap) (lost []Entry, err error) {
	prefix := orderKey(nil, log, "")
	err = g.withKeys(func(v *view) error {
		lost = nil
		return v.items(prefix, false, func(it item) (bool, error) {
			within := bytes.HasPrefix(it.key, prefix)
			if within && it.seq > missing.after && it.seq <= missing.upTo {
				key, order := splitPosition(it)
				lost = append(lost, lostEntry(key, order, it.seq))
			}
			return within, nil
		})
	})
	slices.SortFunc(lost, func(a, b Entry) int { return cmp.Compare(a.Seq, b.Seq) })
	return lost, err
}
