package vault

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"io"
	"slices"
	"strings"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/spool"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recipe"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// stagedBlob is a blob that is not yet durable or listed.
type stagedBlob struct {
	packfile.Row
	sum string
}

// inPackOrder keeps the members of a group side by side in the log, which a rewrite relies on.
func inPackOrder(a, b *stagedBlob) int {
	return cmp.Or(strings.Compare(a.File, b.File), cmp.Compare(a.Offset, b.Offset), cmp.Compare(a.Start, b.Start), strings.Compare(a.sum, b.sum))
}

// maxStaged bounds the blobs that one sync serves.
const maxStaged = 4000

// BlobKind says what an upload is.
type BlobKind struct {
	MIMEType string
	Original bool
	// Alone means that no run sends it, so that it is made durable at once.
	Alone bool
}

// arrival is a blob whose last byte has come.
type arrival struct {
	BlobKind
	sum  string
	size int64
	// content gives an original's bytes, and those of a small attachment.
	content *io.SectionReader
	// upload has put any other in a pack already.
	upload *Upload
	// stretches is an original's base64.
	stretches []recipe.Stretch
}

// Upload is a blob that is still arriving. It keeps its store open.
type Upload struct {
	kind   BlobKind
	into   *generation
	writer packfile.Writer
	// aside holds an original, since what of it is stored is known only at its end.
	aside   *spool.File
	size    int64
	hash    hash.Hash
	release func()
}

// BeginUpload starts a blob. The caller ends it with Discard, even after Stage.
func (s *Store) BeginUpload(kind BlobKind) (*Upload, error) {
	g, err := s.borrowSealed()
	if err != nil {
		return nil, err
	}
	unpin := s.pin()
	u := &Upload{kind: kind, into: g, writer: packfile.Writer{Set: g.packs}, hash: sha256.New(), release: func() {
		g.giveBack()
		unpin()
	}}
	if !kind.Original {
		return u, nil
	}
	if u.aside, err = spool.New(s.dir); err != nil {
		u.Discard()
		return nil, boltfile.WriteError(err)
	}
	return u, nil
}

func (u *Upload) Write(p []byte) (int, error) {
	u.hash.Write(p)
	u.size += int64(len(p))
	if u.aside == nil {
		return u.writer.Write(p)
	}
	n, err := u.aside.Write(p)
	return n, boltfile.WriteError(err)
}

// Discard gives back the room of whatever was not staged.
func (u *Upload) Discard() {
	u.writer.Discard()
	if u.aside != nil {
		_ = u.aside.Close()
	}
	u.release()
}

// Stage ends a blob, which becomes durable and readable with the store's next change, or at
// once if it came alone. The same bytes twice are one blob, and mend it if it was damaged.
func (s *Store) Stage(u *Upload) (api.Blob, error) {
	a := arrival{BlobKind: u.kind, sum: hex.EncodeToString(u.hash.Sum(nil)), size: u.size, upload: u}
	if u.aside != nil {
		a.content = io.NewSectionReader(u.aside, 0, u.size)
	}
	blobs, err := s.stage([]arrival{a})
	if err != nil {
		return api.Blob{}, err
	}
	if u.kind.Alone {
		err = s.writing((*generation).commitStaged)
	}
	return blobs[0], err
}

// SmallBlob is a blob that is at hand whole.
type SmallBlob struct {
	BlobKind
	Content []byte
	// Sum is the content's SHA-256 in hex, if the daemon has computed that already.
	Sum string
}

// StageAll is Stage for many blobs. An original follows its attachments.
func (s *Store) StageAll(blobs []SmallBlob) ([]api.Blob, error) {
	arrivals := make([]arrival, len(blobs))
	for i, blob := range blobs {
		if blob.Sum == "" {
			sum := sha256.Sum256(blob.Content)
			blob.Sum = hex.EncodeToString(sum[:])
		}
		size := int64(len(blob.Content))
		arrivals[i] = arrival{BlobKind: blob.BlobKind, sum: blob.Sum, size: size, content: io.NewSectionReader(bytes.NewReader(blob.Content), 0, size)}
	}
	staged, err := s.stage(arrivals)
	if err == nil && slices.ContainsFunc(blobs, func(blob SmallBlob) bool { return blob.Alone }) {
		err = s.writing((*generation).commitStaged)
	}
	return staged, err
}

func (s *Store) stage(arrivals []arrival) ([]api.Blob, error) {
	listed, err := s.announce(arrivals)
	if err != nil {
		return nil, err
	}
	blobs := make([]api.Blob, len(arrivals))
	for i := range arrivals {
		a := &arrivals[i]
		// Bytes that come as an attachment count as one from then on.
		if known := listed[i]; known != nil && (a.Original || !known.Original) && s.VerifyBlob(*known) == nil {
			blobs[i] = *known
			continue
		}
		if !a.Original {
			continue
		}
		if a.stretches, err = recipe.Find(io.NewSectionReader(a.content, 0, a.size)); err != nil {
			return nil, boltfile.ReadError(err)
		}
	}
	err = s.writing(func(g *generation) error {
		for i, a := range arrivals {
			if blobs[i].BlobID != "" {
				continue
			}
			staged, err := s.stageOne(g, a)
			if err != nil {
				return err
			}
			blobs[i] = s.describe(a.sum, staged.Row)
		}
		crashpoint.At("blob.before_commit")
		if len(g.staged) >= maxStaged {
			return g.commitStaged()
		}
		return nil
	})
	return blobs, err
}

// announce makes the blobs wait for their records, and returns those that are listed already.
// It comes between two writes, so that none drops a blob after it was found here.
func (s *Store) announce(arrivals []arrival) (listed []*api.Blob, err error) {
	listed = make([]*api.Blob, len(arrivals))
	err = s.writing(func(g *generation) error {
		err := g.lookUp(func(find func(string) (*packfile.Row, error)) error {
			for i, a := range arrivals {
				row, err := find(a.sum)
				if err != nil {
					return err
				}
				if row != nil {
					listed[i] = new(s.describe(a.sum, *row))
				}
			}
			return nil
		})
		for i := 0; err == nil && i < len(arrivals); i++ {
			s.holds.uploaded(arrivals[i].sum, arrivals[i].Alone)
		}
		return err
	})
	return listed, err
}

// lookUp lets fn find the rows of listed blobs. The caller holds writing.
func (g *generation) lookUp(fn func(find func(sum string) (*packfile.Row, error)) error) error {
	if err := cmp.Or(g.file.CheckWritable(), g.loadMemtable()); err != nil {
		return err
	}
	return g.view(func(v *view) error {
		filters, err := v.segmentFilters()
		if err != nil {
			return err
		}
		log, used := v.Logs[recordlog.BlobLog]
		return fn(func(sum string) (*packfile.Row, error) {
			if !used {
				return nil, nil
			}
			e, found, err := v.current(log.Number, sum, keyindex.HashKey(log.Number, sum), filters)
			if !found {
				return nil, err
			}
			return new(packfile.RowOf(e)), nil
		})
	})
}

// stageOne puts a blob in a pack, or in the group that is being gathered. The caller holds writing.
func (s *Store) stageOne(g *generation, a arrival) (staged *stagedBlob, err error) {
	if same := g.staged[a.sum]; same != nil && (a.Original || !same.Original) {
		return same, nil
	} else if same != nil {
		// The group would keep a member that has no row.
		if err := g.commitStaged(); err != nil {
			return nil, err
		}
	}
	staged = &stagedBlob{packfile.Row{Size: a.size, MIMEType: a.MIMEType, Original: a.Original}, a.sum}
	switch {
	case a.Original:
		err = s.placeOriginal(g, a, &staged.Row)
	case a.upload != nil:
		staged.Extent, err = a.upload.keepIn(g)
	default:
		staged.Extent, err = g.packs.Store(func(w io.Writer) error { return copyAll(w, a.content) })
	}
	if err != nil {
		return nil, boltfile.WriteError(err)
	}
	if g.staged == nil {
		g.staged = map[string]*stagedBlob{}
	}
	g.staged[a.sum] = staged
	g.dirty.Store(true)
	return staged, nil
}

func copyAll(w io.Writer, content *io.SectionReader) error {
	_, err := io.CopyBuffer(w, io.NewSectionReader(content, 0, content.Size()), make([]byte, min(content.Size()+1, packfile.ChunkBytes)))
	return err
}

// placeOriginal leaves out the attachments that have just been uploaded, and so are known to be whole.
func (s *Store) placeOriginal(g *generation, a arrival, row *packfile.Row) error {
	var parts []recipe.Stretch
	for _, stretch := range a.stretches {
		held, err := s.holdsAttachment(g, stretch.Sum)
		if err != nil {
			return err
		}
		if held {
			parts, row.Parts = append(parts, stretch), append(row.Parts, recordlog.BlobPrefix(s.id)+stretch.Sum)
		}
	}
	fill := func(w io.Writer) error { return copyAll(w, a.content) }
	if len(parts) > 0 {
		fill = func(w io.Writer) error { return recipe.Write(w, a.content, parts) }
	}
	return g.placeRow(row, recipe.Size(a.size, parts), fill)
}

func (s *Store) holdsAttachment(g *generation, sum string) (held bool, err error) {
	if staged := g.staged[sum]; staged != nil {
		return !staged.Original, nil
	}
	if !s.holds.waits(sum) {
		return false, nil
	}
	err = g.lookUp(func(find func(string) (*packfile.Row, error)) error {
		row, err := find(sum)
		held = row != nil && !row.Original && !row.Lost()
		return err
	})
	return held, err
}

// placeRow stores what fill writes, which is about that large. A small original joins the
// group, and its row is placed when that is stored.
func (g *generation) placeRow(row *packfile.Row, size int64, fill func(io.Writer) error) (err error) {
	if !row.Original || size > packfile.MaxMemberBytes {
		row.Extent, err = g.packs.Store(fill)
		return err
	}
	if g.group.Full() {
		if err := g.packs.EndGroup(&g.group); err != nil {
			return err
		}
	}
	return g.group.Add(row, fill)
}

// keepIn moves the blob, if the store was rewritten while it arrived.
func (u *Upload) keepIn(g *generation) (packfile.Extent, error) {
	if err := u.into.file.CheckWritable(); err != nil {
		return packfile.Extent{}, err
	}
	at, err := u.writer.Keep()
	if err != nil || g == u.into {
		return at, err
	}
	content, err := u.into.packs.Content(packfile.Row{Extent: at})
	if err != nil {
		return at, err
	}
	defer content.Close()
	return g.packs.Store(func(w io.Writer) error {
		_, err := content.WriteTo(w)
		return err
	})
}

func (g *generation) commitStaged() error {
	if len(g.staged) == 0 {
		return nil
	}
	return g.write(func(*batch) error { return nil })
}

// DiscardUploads removes what a crash left of blobs that were never acknowledged,
// and those that it left without a record. No upload to the store may be under way.
func (p *Pool) DiscardUploads(id string) {
	_ = p.Use(id, func(s *Store) error {
		_ = s.ReleaseOrphans() // the next rewrite tries again
		return s.read(func(c *contents) error {
			// Migration overwrites what a store of format 1 has left.
			if g := c.gen; g != nil {
				g.packs.Trim()
			}
			return nil
		})
	})
}
