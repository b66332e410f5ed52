package vault

import (
	"bytes"
	"errors"
	"io"
	"math/bits"

	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
)

// builder fills a new generation with entries that keep their sequence numbers,
// so that every cursor and change token still holds. Nobody else uses it meanwhile.
type builder struct {
	into *generation
	// stop returns why to give up, if so.
	stop    func() error
	pending []pending
	// blobs wait for their group to be stored, which places their rows.
	blobs []*builtBlob
	// bytes is the memory of what is queued, and unsynced the size of the blobs that were stored for it.
	bytes, unsynced int64
}

// A builder commits when it holds builderBatchBytes, or when its packs have builderSyncBytes to sync.
const (
	builderBatchBytes = 4 << 20
	builderSyncBytes  = 64 << 20
)

// add queues an entry. Those of one log come in order, and no key is live twice.
func (b *builder) add(stream string, e recordlog.Entry) error {
	b.pending = append(b.pending, pending{Entry: e, stream: stream})
	b.bytes += int64(keyindex.ItemBytes + len(e.Key) + len(e.Data))
	return b.flushIfFull()
}

type builtBlob struct {
	stagedBlob
	seq uint64
}

// addRow queues a blob that lies where its row says.
func (b *builder) addRow(e recordlog.Entry, row packfile.Row) *builtBlob {
	blob := &builtBlob{stagedBlob{row, e.Key}, e.Seq}
	b.blobs = append(b.blobs, blob)
	b.bytes += builtBlobBytes
	return blob
}

// builtBlobBytes is about the memory of a queued row.
const builtBlobBytes = 512

// addBlob stores what fill writes, which is about that large, under a new key. If it proves damaged,
// the blob is listed as lost, so that it is still reported, and storing it again still mends it.
func (b *builder) addBlob(e recordlog.Entry, size int64, fill func(io.Writer) error) (whole bool, err error) {
	blob := b.addRow(e, packfile.RowOf(e).Unplaced())
	err = b.into.placeRow(&blob.Row, size, func(w io.Writer) error { return fill(stoppable{w, b.stop}) })
	if err != nil && !errors.Is(err, boltfile.ErrDamaged) {
		return false, err
	}
	b.unsynced += size
	return err == nil, nil
}

// flushIfFull comes between two groups of blobs.
func (b *builder) flushIfFull() error {
	if b.bytes < builderBatchBytes && b.unsynced < builderSyncBytes {
		return nil
	}
	return b.flush()
}

type stoppable struct {
	io.Writer
	stop func() error
}

func (s stoppable) Write(p []byte) (int, error) {
	if err := s.stop(); err != nil {
		return 0, err
	}
	return s.Writer.Write(p)
}

func (b *builder) flush() error {
	if err := b.stop(); err != nil {
		return err
	}
	err := b.write(func(batch *batch) error {
		for _, blob := range b.blobs {
			batch.next.LastBlob = max(batch.next.LastBlob, blob.seq-recordlog.FirstBlobSeq)
			batch.count(blob.Row, 1)
			batch.append(recordlog.BlobLog, keyindex.HashKey(batch.log(recordlog.BlobLog), blob.sum), blob.Entry(blob.sum, blob.seq))
		}
		for _, p := range b.pending {
			hash := keyindex.HashKey(batch.log(p.stream), p.Key)
			counts := batch.next.Summary.Streams[p.stream]
			counts.Count(&p.Entry, 1)
			batch.next.Summary.Streams[p.stream] = counts
			batch.append(p.stream, hash, p.Entry)
		}
		return nil
	})
	b.pending, b.blobs, b.bytes, b.unsynced = nil, nil, 0, 0
	if err != nil {
		return err
	}
	return b.into.compactKeys(b.stop)
}

func (b *builder) write(fill func(*batch) error) error {
	b.into.writing.Lock()
	defer b.into.writing.Unlock()
	return b.into.write(fill)
}

// removeDead ends the entries that have died in the source since they were copied.
func (b *builder) removeDead(copied, dead recordlog.SeqSet) error {
	if err := b.flush(); err != nil {
		return err
	}
	return b.write(func(batch *batch) error {
		for number, chunk := range dead {
			for i := 0; copied[number] != nil && i < len(chunk); i++ {
				for both := chunk[i] & copied[number][i]; both != 0; both &= both - 1 {
					if err := batch.removeSeq(number*recordlog.ChunkSeqs + uint64(i*8+bits.TrailingZeros8(both))); err != nil {
						return err
					}
				}
				copied[number][i] &^= chunk[i]
			}
		}
		return nil
	})
}

func (b *batch) removeSeq(seq uint64) error {
	for stream, log := range b.view.Logs {
		e, err := b.view.entries.Entry(log.Number, seq)
		switch {
		case errors.Is(err, blockfile.ErrDamaged):
			continue // it is in another log
		case err != nil:
			return err
		case stream == recordlog.BlobLog:
			b.dropBlob(&e, keyindex.HashKey(log.Number, e.Key))
			return nil
		}
		counts := b.next.Summary.Streams[stream]
		counts.Count(&e, -1)
		b.next.Summary.Streams[stream] = counts
		b.retire(&e, keyindex.HashKey(log.Number, e.Key))
		return nil
	}
	return blockfile.ErrDamaged
}

// finish gives the generation its source's documents and place in history. The
// counts stay its own, which are lower if damage hid some records.
func (b *builder) finish(source recordlog.Summary, unpurged int64, horizons map[string]uint64, docs []namedDoc) error {
	if err := b.flush(); err != nil {
		return err
	}
	var changes Docs
	for _, doc := range docs {
		changes = append(changes, RawDoc(doc.name).Set(bytes.NewReader(doc.content)))
	}
	blocks, err := changes.blocks(b.into.Sealer)
	if err != nil {
		return err
	}
	g := b.into
	g.writing.Lock()
	defer g.writing.Unlock()
	if err := g.flushMemtable(); err != nil {
		return err
	}
	next := g.now.Load().successor()
	next.Summary.Version, next.Unpurged = source.Version, unpurged
	for stream, was := range source.Streams {
		was.Records, was.Bytes = next.Summary.Streams[stream].Records, next.Summary.Streams[stream].Bytes
		was.Horizon = max(was.Horizon, horizons[stream])
		next.Summary.Streams[stream] = was
	}
	return g.commit(next, blocks, func() { g.dirty.Store(false) })
}
