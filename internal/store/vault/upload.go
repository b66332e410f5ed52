package vault

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"slices"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// stagedBlob is a blob that is in a pack, and not yet durable or listed.
type stagedBlob struct {
	packfile.Row
	sum string
}

// maxStaged bounds the blobs that one sync serves.
const maxStaged = 1000

// Upload is a blob that is still arriving. It keeps its store open.
type Upload struct {
	into    *generation
	writer  packfile.Writer
	hash    hash.Hash
	release func()
}

// BeginUpload starts a blob. The caller ends it with Discard, even after Stage.
func (s *Store) BeginUpload() (*Upload, error) {
	g, err := s.borrowSealed()
	if err != nil {
		return nil, err
	}
	unpin := s.pin()
	return &Upload{into: g, writer: packfile.Writer{Set: g.packs}, hash: sha256.New(), release: func() {
		g.giveBack()
		unpin()
	}}, nil
}

func (u *Upload) Write(p []byte) (int, error) {
	u.hash.Write(p)
	return u.writer.Write(p)
}

// Discard gives back the room of whatever was not staged.
func (u *Upload) Discard() {
	u.writer.Discard()
	u.release()
}

// Stage ends a run's blob, which becomes durable and readable with the store's next
// change. The same bytes twice are one blob, and mend it if it was damaged.
func (s *Store) Stage(u *Upload, mimeType string) (api.Blob, error) {
	return s.stage(u, mimeType, false)
}

// Keep ends a blob that is sent by itself, durably. Uploads that end together share the cost of that.
func (s *Store) Keep(u *Upload, mimeType string) (api.Blob, error) {
	blob, err := s.stage(u, mimeType, true)
	if err != nil {
		return blob, err
	}
	return blob, s.writing((*generation).commitStaged)
}

func (s *Store) stage(u *Upload, mimeType string, alone bool) (blob api.Blob, err error) {
	sum := hex.EncodeToString(u.hash.Sum(nil))
	// The wait begins between two writes, so that none drops a blob after it was found here.
	err = s.writing(func(g *generation) error {
		if err := cmp.Or(g.file.CheckWritable(), u.into.file.CheckWritable()); err != nil {
			return err
		}
		s.holds.uploaded(sum, alone)
		return nil
	})
	if err != nil {
		return blob, err
	}
	blob, known, err := s.Blob(recordlog.BlobPrefix(s.id) + sum)
	if err != nil || known && s.VerifyBlob(blob) == nil {
		return blob, err
	}
	err = s.writing(func(g *generation) (err error) {
		i := slices.IndexFunc(g.staged, func(staged stagedBlob) bool { return staged.sum == sum })
		if i < 0 {
			row := packfile.Row{MIMEType: mimeType}
			if row.Extent, err = u.keepIn(g); err != nil {
				return err
			}
			i, g.staged = len(g.staged), append(g.staged, stagedBlob{row, sum})
			g.dirty.Store(true)
			crashpoint.At("blob.before_commit")
		}
		blob = s.describe(sum, g.staged[i].Row)
		if len(g.staged) >= maxStaged {
			return g.commitStaged()
		}
		return nil
	})
	return blob, err
}

// keepIn moves the blob, if the store was rewritten while it arrived.
func (u *Upload) keepIn(g *generation) (packfile.Extent, error) {
	at, err := u.writer.Keep()
	if err != nil || g == u.into {
		return at, err
	}
	reader, err := u.into.packs.Reader(at)
	if err != nil {
		return at, err
	}
	moved := packfile.Writer{Set: g.packs}
	defer moved.Discard()
	_, err = io.Copy(&moved, io.NewSectionReader(reader, 0, at.Size))
	if err = errors.Join(err, reader.Close()); err != nil {
		return at, boltfile.WriteError(err)
	}
	return moved.Keep()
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
