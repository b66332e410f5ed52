package vault

import (
	"bytes"

	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/recordlog"
)

// Get returns the live record with that key, which may be Lost.
func (s *Store) Get(stream, key string) (e recordlog.Entry, found bool, err error) {
	err = s.read(func(c *contents) (err error) {
		e, found, err = c.get(stream, key)
		return err
	})
	return e, found && !e.Deleted, err
}

// ScanLog visits a stream's entries, tombstones included, in the order of
// their last change, starting past the sequence number after.
func (s *Store) ScanLog(stream string, after uint64, visit recordlog.Visitor) error {
	return s.read(func(c *contents) error { return c.snapshot().scanLog(stream, after, visit) })
}

// Scan visits a stream's live records in the order of ComparePositions,
// starting past the position after, or at the beginning for "".
func (s *Store) Scan(stream, after string, descending bool, visit recordlog.Visitor) error {
	return s.ScanSome(stream, after, descending, nil, visit)
}

// ScanSome is Scan, but may pass over the records that wanted rules out, without opening them.
func (s *Store) ScanSome(stream, after string, descending bool, wanted func(seq uint64) bool, visit recordlog.Visitor) error {
	return s.read(func(c *contents) error {
		more := true
		for _, span := range recordlog.Spans(after, descending) {
			span.Wanted = wanted
			err := c.scan(stream, span, func(e recordlog.Entry) bool {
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

func (g *generation) get(stream, key string) (e recordlog.Entry, found bool, err error) {
	err = g.withKeys(func(v *view) (err error) {
		if log, ok := v.Logs[stream]; ok {
			e, found, err = v.current(log.Number, key, keyindex.HashKey(log.Number, key), nil)
		}
		return err
	})
	return e.Clone(), found, err
}

func (g *generation) scan(stream string, within recordlog.Span, visit recordlog.Visitor) error {
	return g.withKeys(func(v *view) error {
		log, ok := v.Logs[stream]
		if !ok {
			return nil
		}
		prefix := keyindex.OrderKey(nil, log.Number, "")
		return v.items(keyindex.OrderKey(nil, log.Number, within.From), within.Descending, func(it keyindex.Item) (bool, error) {
			if !bytes.HasPrefix(it.Key, prefix) || !within.Holds(string(it.Key[len(prefix):])) {
				return false, nil
			}
			if within.Wanted != nil && !within.Wanted(it.Seq) {
				return true, nil
			}
			key, order := keyindex.SplitPosition(it)
			e, err := v.entries.NamedEntry(log.Number, it.Seq, key, order)
			within.From = order + key // where to go on, should the index need rebuilding
			return err == nil && visit(e), err
		})
	})
}

// DropCaches makes what is read next come from the disk, where it may have been damaged since.
func (s *Store) DropCaches() {
	if g := s.contents().gen; g != nil {
		g.file.DropCache()
		g.packs.Forget()
	}
}
