package vault

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
)

// A dump can leave the packs' extents apart, as the ciphertext that they are, so that a
// backup copies each only once. It then holds their keys, and says where they were put.

// Keeper puts an extent elsewhere, with copyTo, unless it has it already. It returns the extent as it lies there.
type Keeper func(at packfile.Extent, copyTo func(io.Writer) error) (packfile.Extent, error)

// Kept writes the content of a blob that a Keeper took. After packfile.ErrDamaged, the blob is listed as lost.
type Kept func(w io.Writer, at packfile.Extent, member packfile.Member) error

type metBlob struct {
	entry recordlog.Entry
	row   packfile.Row
}

func (d *dumper) addBlob(e recordlog.Entry) error {
	if d.keep == nil {
		return d.blobWithContent(e)
	}
	row := packfile.RowOf(e)
	if row.Members == 0 || !bytes.Equal(row.Key, d.row.Key) {
		if err := d.endExtent(); err != nil {
			return err
		}
	}
	d.members, d.row = append(d.members, metBlob{e, row}), row
	return nil
}

// endExtent writes the blobs that have been gathered.
func (d *dumper) endExtent() error {
	members := d.members
	d.members = nil
	// The key of a group that has lost a member would still open that member, so the dump holds the others itself.
	if len(members) == max(d.row.Members, 1) && d.row.File != "" && d.row.Stored > 0 {
		at, err := d.keep(d.row.Extent, func(w io.Writer) error { return d.from.gen.packs.CopySealed(w, d.row.Extent) })
		if err == nil {
			return d.blobsAt(at, members)
		} else if !errors.Is(err, boltfile.ErrDamaged) {
			return err
		}
	}
	for _, member := range members {
		if err := d.blobWithContent(member.entry); err != nil {
			return err
		}
	}
	return nil
}

func (d *dumper) blobsAt(at packfile.Extent, members []metBlob) error {
	err := d.out.frame(frameExtent, at.AppendTo(nil))
	for _, member := range members {
		e, row := member.entry, member.row
		var place []byte
		for _, number := range []int64{int64(row.Members), row.Start, row.Length} {
			place = binary.AppendUvarint(place, uint64(number))
		}
		err = cmp.Or(d.blobEntry(e, row), d.out.frame(frameMember, place))
	}
	return err
}

func decodeExtent(frame []byte) (packfile.Extent, error) {
	d := blockfile.Decoder{Rest: frame}
	at := packfile.DecodeExtent(&d)
	if d.Bad {
		return at, boltfile.ErrBadDump
	}
	return at, nil
}

func (l *loader) member(w io.Writer, frame []byte) error {
	d := blockfile.Decoder{Rest: frame}
	member := packfile.Member{Members: int(d.Number()), Start: int64(d.Number()), Length: int64(d.Number())}
	if d.Bad || l.kept == nil || l.extent.Lost() {
		return boltfile.ErrBadDump
	}
	return l.kept(w, l.extent, member)
}

// EachKept visits the extents that a dump left apart. It reads only as far as the blobs, which come first.
func EachKept(dump io.Reader, visit func(packfile.Extent) error) error {
	l := newLoader("", dump, nil)
	for {
		mark, frame, err := l.frame()
		if err != nil || mark == frameLog || mark == frameClosing {
			return err
		} else if mark != frameExtent {
			continue
		}
		at, err := decodeExtent(frame)
		if err == nil {
			err = visit(at)
		}
		if err != nil {
			return err
		}
	}
}

// Stamp returns the store's counts, and a text that stays the same only while its dump does.
// The text is empty if that cannot be told.
func (s *Store) Stamp() (stamp string, summary recordlog.Summary) {
	_ = s.read(func(c *contents) error { // a dump reports what is wrong
		docs, damaged, err := c.docs()
		if err != nil || damaged || c.gen == nil {
			return err
		}
		now, sum := c.snapshot(), sha256.New()
		_ = json.NewEncoder(sum).Encode([]any{c.sealing().Fingerprint, now.Summary, now.packs})
		for _, doc := range docs {
			fmt.Fprintf(sum, "%q %d %s", doc.name, len(doc.content), doc.content)
		}
		stamp, summary = hex.EncodeToString(sum.Sum(nil)[:16]), now.Summary
		return nil
	})
	return stamp, summary
}
