package vault

import (
	"cmp"
	"context"
	"errors"
	"hash/maphash"
	"io"
	"io/fs"

	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// Check reads the whole store, and returns the records and documents that damage
// has cost it. Its error is for any other damage. Blobs are left to VerifyBlob.
func (s *Store) Check() (loss Loss, err error) {
	err = s.read(func(c *contents) error {
		if err := c.salvageIfDamaged(); err != nil {
			return err
		}
		var met tally
		now := c.snapshot()
		err := now.walk(map[string]uint64{}, func(stream string, e recordlog.Entry) error {
			met.meet(stream, e)
			return nil
		})
		loss = met.loss(now.Summary)
		if err == nil {
			_, loss.Docs, err = c.docs()
		}
		if err != nil {
			return err
		}
		if met.records > now.RecordCount() || met.blobs > now.AllBlobs() {
			return boltfile.Damage("it holds more than it counts")
		}
		return c.check(!loss.Any() && len(now.gaps) == 0)
	})
	if err != nil && api.CodeOf(err) != api.CodeStoreCorrupt {
		return Loss{}, err // what a delete or a fault kept it from reading is not lost
	}
	return loss, err
}

// Unreadable reads the whole store, blobs included, and returns what DropDamaged would give up.
func (s *Store) Unreadable(ctx context.Context) (loss Loss, err error) {
	err = s.read(func(c *contents) error {
		if err := c.salvageIfDamaged(); err != nil {
			return err
		}
		met, now := tally{unreadOnly: true}, c.snapshot()
		err := now.walk(map[string]uint64{}, func(stream string, e recordlog.Entry) error {
			met.meet(stream, e)
			if stream != recordlog.BlobLog || givenUp(now.Summary, e) {
				return ctx.Err()
			}
			err := copyStored(io.Discard, c, e)
			if errors.Is(err, boltfile.ErrDamaged) {
				met.Blobs++
				return nil
			}
			return cmp.Or(err, ctx.Err())
		})
		if err != nil {
			return err
		}
		loss = met.loss(now.Summary)
		_, loss.Docs, err = c.docs()
		return err
	})
	return loss, err
}

// givenUp reports whether an earlier rewrite has already listed a blob as lost.
func givenUp(store recordlog.Summary, blob recordlog.Entry) bool {
	return !store.Unsealed && !blob.Unread && packfile.RowOf(blob).Lost()
}

// StrayFiles returns the names in the folder of packs that are not the store's. During a
// rewrite it returns none, since each generation would take the other's packs for strays.
func (s *Store) StrayFiles() []string {
	s.naming.Lock()
	defer s.naming.Unlock()
	// Only a keys folder that is at hand can show that no rewrite is under way.
	_, err := s.keys.Read(s.id, keys.Next)
	g := s.contents().gen
	if g == nil || !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return g.packs.Strangers(g.now.Load().Packs)
}

// check requires sound pages, both copies of the state, and segments that open. If
// the logs are whole, the segments must hold exactly the items that those give.
func (g *generation) check(whole bool) error {
	if err := g.file.Check(); err != nil {
		return err
	}
	if err := g.checkSearch(whole); err != nil {
		return err
	}
	g.compacting.Lock()
	defer g.compacting.Unlock()
	now, seed := g.now.Load(), maphash.MakeSeed()
	var balance uint64
	digest := func(it keyindex.Item) uint64 {
		return maphash.Comparable(seed, [3]uint64{maphash.Bytes(seed, it.Key), it.Seq, it.Value})
	}
	err := g.viewAt(now, func(v *view) error {
		err := v.tx.Each(blockfile.Address{Kind: blockfile.State}, func(found blockfile.Block) (bool, error) {
			if _, err := v.Open(found.Address, found.Sealed, nil); err != nil {
				return false, boltfile.Damage("a spare copy of its list of contents is damaged")
			}
			return true, nil
		})
		for i := 0; err == nil && i < len(now.KeySegments); i++ {
			err = now.KeySegments[i].Check(v.tx, func(it keyindex.Item) {
				if !now.dead.Has(it.Seq) {
					balance += digest(it)
				}
			})
		}
		return err
	})
	if err != nil || !whole {
		return err
	}
	for stream, log := range now.Logs {
		var room []byte
		err := g.replay(now, stream, 0, func(number uint32, e *recordlog.Entry) bool {
			if e.Seq <= log.Flushed {
				room = keyindex.EachItem(room[:0], number, keyindex.HashKey(number, e.Key), e, func(it keyindex.Item) { balance -= digest(it) })
			}
			return e.Seq < log.Flushed
		})
		if err != nil {
			return err
		}
	}
	if balance != 0 {
		return keyindex.ErrDamaged
	}
	return nil
}
