package vault

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"path/filepath"
	"slices"

	"pdpp/internal/base/spool"
	"pdpp/internal/base/squeeze"
	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recipe"
	"pdpp/internal/store/recordlog"
)

// A dump is what is live in a store, unsealed, and so independent of any key. It
// is a series of frames: a mark, a length as a varint, and that many bytes.
const (
	frameOpening = 'H' // a dumpOpening, as JSON
	frameDoc     = 'D' // a document's name; its content follows
	frameLog     = 'L' // the name of the log that the next entries belong to
	frameEntry   = 'E' // a sequence number and an entry; a blob's content follows
	frameContent = 'C' // part of the content
	frameWhole   = 'W' // ends the content
	frameDamaged = 'X' // ends content that could not be read
	frameExtent  = 'P' // where the next blobs lie, outside the dump
	frameMember  = 'M' // in the place of content: a packfile.Member of that extent
	frameClosing = 'Z' // a dumpClosing, as JSON; empty before 0.3.0
)

type dumpOpening struct {
	ConnectionID string            `json:"connection_id"`
	Summary      recordlog.Summary `json:"summary"`
}

type dumpClosing struct {
	// Horizons raises StreamSummary.Horizon, by stream.
	Horizons map[string]uint64 `json:"horizons"`
}

func raiseHorizons(horizons, to map[string]uint64) {
	for stream, seq := range to {
		horizons[stream] = max(horizons[stream], seq)
	}
}

type frameWriter struct{ *bufio.Writer }

func (w frameWriter) frame(mark byte, content []byte) error {
	_, _ = w.Write(binary.AppendUvarint(append(w.AvailableBuffer(), mark), uint64(len(content)))) // a failure sticks
	_, err := w.Write(content)
	return err
}

// contentWriter writes frames of content.
type contentWriter struct{ to frameWriter }

func (w contentWriter) Write(p []byte) (int, error) {
	for part := range slices.Chunk(p, docPartBytes) {
		if err := w.to.frame(frameContent, part); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

// Dump writes the store as of one instant, for Load, and returns its counts then
// and what damage kept out. It holds no transaction across a write, so w may be
// slow, though a rewrite waits for it before destroying the old key.
func (s *Store) Dump(w io.Writer) (recordlog.Summary, Loss, error) { return s.DumpApart(w, nil) }

// DumpApart is Dump, but gives the extents to keep, if that is not nil, and only says where it put them.
func (s *Store) DumpApart(w io.Writer, keep Keeper) (summary recordlog.Summary, loss Loss, err error) {
	err = s.read(func(c *contents) error {
		if err := c.salvageIfDamaged(); err != nil {
			return err
		}
		// The documents come first, so that no checkpoint is ahead of its records.
		docs, damaged, err := c.docs()
		if err != nil {
			return err
		}
		now, out := c.snapshot(), frameWriter{bufio.NewWriterSize(w, 256<<10)}
		opening, _ := json.Marshal(dumpOpening{s.id, now.Summary})
		horizons := map[string]uint64{}
		_ = out.frame(frameOpening, opening)
		for _, doc := range docs {
			_ = out.frame(frameDoc, []byte(doc.name))
			_, _ = contentWriter{out}.Write(doc.content)
			_ = out.frame(frameWhole, nil)
		}
		d := &dumper{out: out, from: c, keep: keep, met: tally{Loss: Loss{Docs: damaged}}, log: recordlog.BlobLog}
		err = now.walk(map[string]uint64{}, func(stream string, e recordlog.Entry) error {
			if s.erased.Load() {
				return ErrErased
			}
			// A tombstone has the key of a record that was deleted, perhaps to erase it.
			if e.Deleted {
				horizons[stream] = e.Seq
				return nil
			}
			return d.add(stream, e)
		})
		if err == nil {
			err = d.endExtent()
		}
		summary, loss = now.Summary, d.met.loss(now.Summary)
		if err != nil {
			return err
		}
		raiseHorizons(horizons, now.gaps)
		closing, _ := json.Marshal(dumpClosing{horizons})
		_ = out.frame(frameClosing, closing)
		return out.Flush()
	})
	return summary, loss, err
}

// dumper writes a dump's entries.
type dumper struct {
	out  frameWriter
	from *contents
	keep Keeper
	met  tally
	log  string
	// members is the blobs that have been met of the latest extent, and row the row of one.
	members []metBlob
	row     packfile.Row
	encoded []byte
}

func (d *dumper) add(stream string, e recordlog.Entry) error {
	d.met.meet(stream, e)
	if stream == recordlog.BlobLog {
		return d.addBlob(e)
	}
	if stream != d.log {
		if err := d.endExtent(); err != nil {
			return err
		}
		d.log, _ = stream, d.out.frame(frameLog, []byte(stream))
	}
	return d.entry(e)
}

func (d *dumper) entry(e recordlog.Entry) error {
	d.encoded = e.AppendTo(binary.AppendUvarint(d.encoded[:0], e.Seq))
	return d.out.frame(frameEntry, d.encoded)
}

// blobEntry leaves out the row's place and key.
func (d *dumper) blobEntry(e recordlog.Entry, row packfile.Row) error {
	if !e.Lost {
		e.Data = row.Unplaced().Entry(e.Key, e.Seq).Data
	}
	return d.entry(e)
}

func (d *dumper) blobWithContent(e recordlog.Entry) error {
	if err := d.blobEntry(e, packfile.RowOf(e)); err != nil {
		return err
	}
	err := copyStored(contentWriter{d.out}, d.from, e)
	if errors.Is(err, boltfile.ErrDamaged) {
		d.met.Blobs++
		return d.out.frame(frameDamaged, nil)
	} else if err != nil {
		return err
	}
	return d.out.frame(frameWhole, nil)
}

// Load makes a connection's key, directory and store from a dump that it does not
// trust, or returns boltfile.ErrBadDump. The dump of another connection has the
// blob ids in its records changed to this one's. After an error the caller erases it.
func (p *Pool) Load(id string, dump io.Reader) error { return p.LoadApart(id, dump, nil) }

// LoadApart is Load for what DumpApart wrote.
func (p *Pool) LoadApart(id string, dump io.Reader, kept Kept) error {
	return p.create(id, nil, func(s *Store) error {
		l := newLoader(id, dump, kept)
		l.into, l.stop = s.contents().gen, s.interrupted
		err := l.load()
		if l.aside != nil {
			_ = l.aside.Close()
		}
		return err
	})
}

// CheckDump reads a dump as LoadApart would, and writes nothing.
func CheckDump(id string, dump io.Reader, kept Kept) error { return newLoader(id, dump, kept).load() }

func newLoader(id string, dump io.Reader, kept Kept) *loader {
	return &loader{id: id, in: bufio.NewReaderSize(dump, 256<<10), kept: kept, seen: recordlog.SeqSet{}, last: map[string]uint64{}}
}

// loader only checks if its builder has no generation to fill.
type loader struct {
	builder
	id   string
	kept Kept
	// extent is that of the last frameExtent.
	extent  packfile.Extent
	in      *bufio.Reader
	opening dumpOpening
	docs    []namedDoc
	log     string
	// last has the latest sequence number in each log.
	last  map[string]uint64
	seen  recordlog.SeqSet
	aside *spool.File
}

func (l *loader) frame() (mark byte, content []byte, err error) {
	mark, _ = l.in.ReadByte() // the length fails too
	length, err := binary.ReadUvarint(l.in)
	if err != nil || length > squeeze.MaxBytes/2 {
		return 0, nil, boltfile.ErrBadDump
	}
	content = make([]byte, length)
	if _, err := io.ReadFull(l.in, content); err != nil {
		return 0, nil, boltfile.ErrBadDump
	}
	return mark, content, nil
}

func (l *loader) load() error {
	if mark, text, _ := l.frame(); mark != frameOpening || json.Unmarshal(text, &l.opening) != nil || l.opening.Summary.Version >= recordlog.FirstBlobSeq {
		return boltfile.ErrBadDump
	}
	if _, named := l.opening.Summary.Streams[recordlog.BlobLog]; named {
		return boltfile.ErrBadDump
	}
	for {
		mark, content, err := l.frame()
		switch {
		case err != nil:
		case mark == frameDoc:
			var doc bytes.Buffer
			if err = l.content(&doc); errors.Is(err, packfile.ErrDamaged) {
				err = boltfile.ErrBadDump
			}
			l.docs = append(l.docs, namedDoc{string(content), doc.Bytes()})
		case mark == frameLog:
			l.log = string(content)
		case mark == frameExtent:
			l.extent, err = decodeExtent(content)
		case mark == frameEntry:
			err = l.entry(content)
		case mark == frameClosing:
			if _, err := l.in.ReadByte(); !errors.Is(err, io.EOF) {
				return boltfile.ErrBadDump
			}
			var closing dumpClosing
			if len(content) > 0 && json.Unmarshal(content, &closing) != nil {
				return boltfile.ErrBadDump
			}
			if l.into == nil {
				return nil
			}
			return l.finish(l.opening.Summary, 0, closing.Horizons, l.docs)
		default:
			err = boltfile.ErrBadDump
		}
		if err != nil {
			return err
		}
	}
}

func (l *loader) content(w io.Writer) error {
	for {
		mark, part, err := l.frame()
		switch {
		case err != nil:
			return err
		case mark == frameWhole:
			return nil
		case mark == frameDamaged:
			return packfile.ErrDamaged
		case mark == frameMember:
			return l.member(w, part)
		case mark != frameContent:
			return boltfile.ErrBadDump
		}
		if _, err := w.Write(part); err != nil {
			return err
		}
	}
}

// maxPositionBytes is past any record's key and order, and keeps an item within a segment's block.
const maxPositionBytes = 8 << 10

func (l *loader) entry(raw []byte) error {
	d := blockfile.Decoder{Rest: raw}
	seq := d.Number()
	e, err := recordlog.DecodeEntry(seq, d.Rest)
	if err != nil || seq <= l.last[l.log] || l.seen.Has(seq) || len(e.Position()) > maxPositionBytes {
		return boltfile.ErrBadDump
	}
	l.last[l.log] = seq
	l.seen.Add(seq)
	if l.log != recordlog.BlobLog {
		if seq > min(l.opening.Summary.Streams[l.log].Seq, l.opening.Summary.Version) || !e.Lost && !json.Valid(e.Data) {
			return boltfile.ErrBadDump
		}
		if l.into == nil {
			return nil
		}
		if from, to := recordlog.BlobPrefix(l.opening.ConnectionID), recordlog.BlobPrefix(l.id); from != to {
			e.Data = bytes.ReplaceAll(e.Data, []byte(from), []byte(to))
		}
		return l.add(l.log, e)
	}
	if _, ok := recordlog.BlobConnection(recordlog.BlobPrefix(l.id) + e.Key); !ok || seq <= recordlog.FirstBlobSeq {
		return boltfile.ErrBadDump
	}
	return l.blob(e)
}

// blob checks all but a recipe against its hash. The doctor, whom a restore calls, assembles those.
func (l *loader) blob(e recordlog.Entry) error {
	row := packfile.RowOf(e)
	if len(row.Parts) > recipe.MaxParts || len(row.Parts) > 0 && !row.Original {
		return boltfile.ErrBadDump
	}
	fill := func(w io.Writer) error {
		sum := sha256.New()
		counted := &countingWriter{Writer: io.MultiWriter(w, sum)}
		err := l.content(counted)
		if err == nil && len(row.Parts) == 0 && (hex.EncodeToString(sum.Sum(nil)) != e.Key || counted.n != row.Size) {
			return boltfile.ErrBadDump
		}
		return err
	}
	if l.into == nil {
		if err := fill(io.Discard); !errors.Is(err, packfile.ErrDamaged) {
			return err
		}
		return nil // it was lost before the dump was made
	}
	// Only the content tells whether it is small enough for a group.
	aside, err := l.emptyAside()
	size := row.Size
	if err == nil && row.Original {
		failure := fill(aside)
		size = aside.Size()
		fill = func(w io.Writer) error { return cmp.Or(failure, copyAll(w, io.NewSectionReader(aside, 0, size))) }
	}
	if err == nil && (!row.Original || size > packfile.MaxMemberBytes) {
		err = l.into.packs.EndGroup(&l.into.group)
	}
	if err == nil {
		_, err = l.addBlob(e, size, fill)
	}
	return cmp.Or(err, l.flushIfFull())
}

func (l *loader) emptyAside() (_ *spool.File, err error) {
	if l.aside == nil {
		l.aside, err = spool.New(filepath.Dir(l.into.packs.Dir))
		return l.aside, boltfile.WriteError(err)
	}
	l.aside.Reset()
	return l.aside, nil
}

type countingWriter struct {
	io.Writer
	n int64
}

func (w *countingWriter) Write(p []byte) (int, error) {
	w.n += int64(len(p))
	return w.Writer.Write(p)
}
