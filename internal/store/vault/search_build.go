package vault

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"pdpp/internal/base/spool"
	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/termindex"
)

// searchIndex is the index of one stream's terms. It follows the log, and what it
// does not cover yet is scanned. Once published it never changes.
type searchIndex struct {
	Version string `json:"version"`
	// Covered is the sequence number, and Written the Info.Written, that it has reached.
	Covered  uint64          `json:"covered"`
	Written  int64           `json:"written"`
	Fields   []string        `json:"fields"`
	Segments []searchSegment `json:"segments"`
}

type searchSegment struct {
	ID uint64 `json:"id"`
	termindex.Segment
}

func (s searchSegment) address(at termindex.Place) blockfile.Address {
	return blockfile.Address{Kind: blockfile.Search, Group: s.ID, Place: uint64(at.Section)<<32 | uint64(at.Number)}
}

func (s *state) searchIndex(stream string) searchIndex {
	if index := s.Search[stream]; index.Version == termindex.Version {
		return index
	}
	return searchIndex{Version: termindex.Version}
}

const (
	// minUnindexed is the bytes of records that are quicker to scan than to look up.
	minUnindexed = 32 << 10
	// roundBytes is about how much of a log goes into one segment.
	roundBytes = 320 << 20
	builders   = 2
	// writePause is how long indexing waits for a large write to be followed by another,
	// since one large segment takes less time and room than many small ones.
	writePause = time.Second
	largeWrite = 256 << 10
	// pollInterval is how often indexing looks whether it may go on.
	pollInterval = 10 * time.Millisecond
)

// unindexed returns a stream whose index has fallen behind.
func (s *state) unindexed() (stream string, found bool) {
	for stream, log := range s.Logs {
		if stream != recordlog.BlobLog && log.Written-s.searchIndex(stream).Written >= minUnindexed {
			return stream, true
		}
	}
	return "", false
}

// indexTerms brings every stream's search index up to date, unless stop returns an error.
func (g *generation) indexTerms(stop func() error) error {
	for done := false; !done; {
		if err := g.awaitWritePause(stop); err != nil {
			return err
		}
		err := g.inTurn(stop, func() (err error) {
			stream, due := g.now.Load().unindexed()
			done = !due
			if due {
				err = g.indexRound(stream, stop)
			}
			for _, stream := range slices.Sorted(maps.Keys(g.now.Load().Search)) {
				if done && err == nil {
					err = g.mergeSegments(stream, stop)
				}
			}
			return cmp.Or(err, g.sweepSegments(stop))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (g *generation) awaitWritePause(stop func() error) error {
	for time.Since(time.Unix(0, g.lastLargeWrite.Load())) < writePause {
		if err := stop(); err != nil {
			return err
		}
		time.Sleep(pollInterval)
	}
	return nil
}

// inTurn runs work with indexing held.
func (g *generation) inTurn(stop func() error, work func() error) error {
	for {
		if err := stop(); err != nil {
			return err
		}
		select {
		case g.indexTurn <- struct{}{}:
			defer func() { <-g.indexTurn }()
			g.indexing.Lock()
			defer g.indexing.Unlock()
			return work()
		case <-time.After(pollInterval):
		}
	}
}

// indexRound adds one segment, of the next part of a log. Its drafts are built side by side.
func (g *generation) indexRound(stream string, stop func() error) error {
	now := g.now.Load()
	log, index := now.Logs[stream], now.searchIndex(stream)
	backlog := log.Written - index.Written
	rounds, shares := (backlog-1)/roundBytes+1, min(builders, 1+backlog/(4<<20))
	step := (log.Last-index.Covered)/uint64(rounds*shares) + 1
	fields, built := termindex.NewFields(index.Fields), make([]drafts, shares)
	var building errgroup.Group
	for i := range built {
		span := recordlog.Gap{After: index.Covered, UpTo: min(index.Covered+step, log.Last)}
		index.Covered, built[i].dir = span.UpTo, filepath.Dir(g.packs.Dir)
		defer built[i].close()
		building.Go(func() error {
			return g.draft(&built[i], now, stream, span, termindex.NewBuilder(fields, backlog/shares), stop)
		})
	}
	if err := building.Wait(); err != nil {
		return err
	}
	var parts []termindex.Reader
	for i := range built {
		parts = append(parts, built[i].parts...)
	}
	// Data of unique words makes many drafts, and a merge looks at each for every term.
	for some := range slices.Chunk(parts, termindex.MaxMerged) {
		made, err := g.writeSegment(some, stop)
		if err != nil {
			return err
		}
		index.Segments = append(slices.Clip(index.Segments), made)
	}
	index.Written += backlog / rounds
	if index.Covered == log.Last {
		index.Written = log.Written
	}
	index.Fields = fields.Names()
	return g.publishIndex(stream, index)
}

// drafts are segments that wait in a spool to be merged. The store's own file would never give their room back.
type drafts struct {
	dir   string
	spool *spool.File
	parts []termindex.Reader
}

func (d *drafts) add(builder *termindex.Builder) (err error) {
	if d.spool == nil {
		if d.spool, err = spool.New(d.dir); err != nil {
			return boltfile.WriteError(err)
		}
	}
	type stretch struct{ offset, size int64 }
	places := map[termindex.Place]stretch{}
	made, err := builder.Write(func(at termindex.Place, content []byte) error {
		places[at] = stretch{d.spool.Size(), int64(len(content))}
		_, err := d.spool.Write(content)
		return err
	})
	d.parts = append(d.parts, termindex.Reader{Segment: made, Source: func(at termindex.Place) ([]byte, error) {
		content := make([]byte, places[at].size)
		if _, err := d.spool.ReadAt(content, places[at].offset); err != nil {
			return nil, boltfile.ReadError(err)
		}
		return content, nil
	}})
	return boltfile.WriteError(err)
}

func (d *drafts) close() {
	if d.spool != nil {
		_ = d.spool.Close()
	}
}

func (g *generation) draft(into *drafts, now *state, stream string, span recordlog.Gap, builder *termindex.Builder, stop func() error) error {
	for more := span.After < span.UpTo; more; {
		if err := stop(); err != nil {
			return err
		}
		size := 0
		more = false
		err := g.replay(now, stream, span.After, func(_ uint32, e *recordlog.Entry) bool {
			switch {
			case e.Seq > span.UpTo:
				return false
			case e.Deleted:
			case e.Lost:
				builder.Add(e.Seq, nil) // so that every search names it
			default:
				builder.Add(e.Seq, e.Data)
			}
			span.After, size = e.Seq, size+len(e.Key)+len(e.Data)
			more = size >= walkBytes || builder.Full()
			return !more
		})
		if err == nil && !builder.Empty() && (!more || builder.Full()) {
			err = into.add(builder)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// writeSegment merges parts into the store, where the blocks are garbage until their segment is published.
func (g *generation) writeSegment(parts []termindex.Reader, stop func() error) (made searchSegment, err error) {
	const perCommit = 4 << 20
	made.ID = g.lastID.Add(1)
	type plainBlock struct {
		at      blockfile.Address
		content []byte
	}
	var gathered []plainBlock
	size := 0
	// One batch is sealed and stored while the next is merged.
	storing, failed := errgroup.WithContext(context.Background())
	storing.SetLimit(1)
	flush := func() {
		batch := gathered
		gathered, size = nil, 0
		storing.Go(func() error {
			slices.SortFunc(batch, func(a, b plainBlock) int { return cmp.Compare(a.at.Place, b.at.Place) })
			blocks := make([]blockfile.Block, len(batch))
			for i, plain := range batch {
				blocks[i] = g.Seal(plain.at, plain.content)
			}
			return errors.Join(g.file.Commit(blocks, nil), stop())
		})
	}
	made.Segment, err = termindex.Merge(parts, func(at termindex.Place, content []byte) error {
		gathered = append(gathered, plainBlock{made.address(at), bytes.Clone(content)})
		if size += len(content); size >= perCommit {
			flush()
		}
		return failed.Err()
	})
	if err == nil {
		flush()
	}
	return made, cmp.Or(storing.Wait(), err)
}

// publishIndex replaces a stream's index. The caller holds indexing.
func (g *generation) publishIndex(stream string, index searchIndex) error {
	g.writing.Lock()
	defer g.writing.Unlock()
	next := g.now.Load().successor()
	next.Search = map[string]searchIndex{}
	maps.Copy(next.Search, g.now.Load().Search)
	next.Search[stream] = index
	return g.commit(next, nil, g.masks.Clear)
}

func (g *generation) mergeSegments(stream string, stop func() error) error {
	// The file never gives back the room of what a merge replaces, so that is kept a small part of it.
	const leastRoom, mostRoom, shareOfLog = 1 << 20, 32 << 20, 8
	for {
		now := g.now.Load()
		index := now.searchIndex(stream)
		sizes := make([]int64, len(index.Segments))
		for i, s := range index.Segments {
			sizes[i] = s.Bytes
		}
		from, to := termindex.DueForMerge(sizes, min(max(leastRoom, index.Written/shareOfLog), mostRoom))
		if from == to {
			return nil
		}
		var parts []termindex.Reader
		for _, s := range index.Segments[from:to] {
			parts = append(parts, g.unshared(s))
		}
		merged, err := g.writeSegment(parts, stop)
		index.Segments = slices.Concat(index.Segments[:from], []searchSegment{merged}, index.Segments[to:])
		if isDamage(err) {
			index, err = searchIndex{}, nil
		}
		if err == nil {
			err = errors.Join(g.publishIndex(stream, index), g.sweepSegments(stop))
		}
		if err != nil {
			return err
		}
	}
}

// unshared reads a segment past the cache, in a transaction for each block. The caller holds indexing.
func (g *generation) unshared(s searchSegment) termindex.Reader {
	return termindex.Reader{Segment: s.Segment, Source: func(at termindex.Place) (content []byte, err error) {
		err = g.view(func(v *view) (err error) {
			content, err = v.tx.Read(s.address(at), nil)
			return err
		})
		return content, err
	}}
}

// sweepSegments removes the blocks of no published segment. The caller holds indexing.
func (g *generation) sweepSegments(stop func() error) error {
	if err := stop(); err != nil {
		return err
	}
	return g.sweep(blockfile.Search, func(s *state, id uint64) bool {
		for stream := range s.Search {
			if slices.ContainsFunc(s.searchIndex(stream).Segments, func(in searchSegment) bool { return in.ID == id }) {
				return true
			}
		}
		return false
	})
}
