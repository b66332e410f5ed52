package vault

import (
	"bytes"
)

// Get returns the live record with that key, which may be Lost.
func (s *Store) Get(stream, key string) (e Entry, found bool, err error) {
	err = s.read(func(c *contents) (err error) {
		e, found, err = c.get(stream, key)
		return err
	})
	return e, found && !e.Deleted, err
}

// ScanLog visits a stream's entries, tombstones included, in the order of
// their last change, starting past the sequence number after.
func (s *Store) ScanLog(stream string, after uint64, visit Visitor) error {
	return s.read(func(c *contents) error { return c.snapshot().scanLog(stream, after, visit) })
}

// Scan visits a stream's live records in the order of ComparePositions,
// starting past the position after, or at the beginning for "".
func (s *Store) Scan(stream, after string, descending bool, visit Visitor) error {
	return s.ScanSome(stream, after, descending, nil, visit)
}

// ScanSome is Scan, but may pass over the records that wanted rules out, without opening them.
func (s *Store) ScanSome(stream, after string, descending bool, wanted func(seq uint64) bool, visit Visitor) error {
	return s.read(func(c *contents) error {
		more := true
		for _, span := range spans(after, descending) {
			span.wanted = wanted
			err := c.scan(stream, span, func(e Entry) bool {
				more = visit(e)
				return more
			})
			if err != nil || !more {
				return err
			}
		}
		return nil
	})
}

func (g *generation) get(stream, key string) (e Entry, found bool, err error) {
	err = g.withKeys(func(v *view) (err error) {
		if log, ok := v.Logs[stream]; ok {
			e, found, err = v.current(log.Number, key, hashKey(log.Number, key), nil)
		}
		return err
	})
	return e.Clone(), found, err
}

func (g *generation) scan(stream string, within span, visit Visitor) error {
	return g.withKeys(func(v *view) error {
		log, ok := v.Logs[stream]
		if !ok {
			return nil
		}
		prefix := orderKey(nil, log.Number, "")
		return v.items(orderKey(nil, log.Number, within.from), within.descending, func(it item) (bool, error) {
			if !bytes.HasPrefix(it.key, prefix) || !within.holds(string(it.key[len(prefix):])) {
				return false, nil
			}
			if within.wanted != nil && !within.wanted(it.seq) {
				return true, nil
			}
			key, order := splitPosition(it)
			e, err := v.entries.namedEntry(log.Number, it.seq, key, order)
			within.from = order + key // where to go on, should the index need rebuilding
			return err == nil && visit(e), err
		})
	})
}
