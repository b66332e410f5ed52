package vault

import (
	"bytes"
	"cmp"
	"io"

	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
)

// A rewrite leaves a blob where it lies, and carries only its row to the new log. It stores
// a blob again, under a new key, if that lies in a pack of an earlier format or in one that is
// over half dead, or in a group that has lost a member, whose bytes the group's key still opens.

// Packs below smallPackBytes are merged once there are more than mostSmallPacks.
const (
	smallPackBytes = 1 << 20
	mostSmallPacks = 8
)

// packsToEmpty returns the names of the packs whose live blobs a rewrite moves.
func packsToEmpty(packs map[string]packfile.Use) map[string]bool {
	small := 0
	for _, use := range packs {
		if use.End < smallPackBytes {
			small++
		}
	}
	due := map[string]bool{}
	for name, use := range packs {
		due[name] = 2*use.Live < use.End || use.End < smallPackBytes && small > mostSmallPacks
	}
	return due
}

// carrier takes a rewrite's blobs in the order of their log, in which a group's members lie side by side.
type carrier struct {
	*rewrite
	emptied map[string]bool
	// reach has how far each pack is known to be there.
	reach map[string]int64
	// group is the members that have been met of the latest extent.
	group []recordlog.Entry
	row   packfile.Row
}

func (c *carrier) add(e recordlog.Entry) error {
	row := packfile.RowOf(e)
	if row.Members == 0 || !bytes.Equal(row.Key, c.row.Key) {
		if err := c.end(); err != nil {
			return err
		}
	}
	c.group, c.row = append(c.group, e), row
	return nil
}

// end carries the blobs that have been gathered.
func (c *carrier) end() error {
	group := c.group
	c.group = nil
	if len(group) == 0 {
		return nil
	}
	stays := c.row.File != "" && !c.emptied[c.row.File] && len(group) == max(c.row.Members, 1) && c.inPlace(group[0])
	if stays {
		// Members of two groups must not be interleaved in the new log.
		if err := c.into.packs.EndGroup(&c.into.group); err != nil {
			return err
		}
	}
	for _, e := range group {
		row := packfile.RowOf(e)
		if stays {
			c.addRow(e, row)
			c.advance(builtBlobBytes)
			continue
		}
		if err := c.move(e, row); err != nil {
			return err
		}
	}
	return c.flushIfFull()
}

// inPlace reports whether an extent can be taken on trust. An owner who gives up damage has all of them read.
func (c *carrier) inPlace(first recordlog.Entry) bool {
	if c.accept != nil {
		return copyStored(io.Discard, c.from, first) == nil
	}
	name := c.row.File
	if c.row.End() > c.reach[name] {
		c.reach[name] = c.into.packs.Length(name)
	}
	return c.row.End() <= c.reach[name]
}

func (c *carrier) move(e recordlog.Entry, row packfile.Row) error {
	size := cmp.Or(row.Length, row.Stored, row.Size)
	// A blob between the members of the group that is being gathered would part them.
	if !row.Original || size > packfile.MaxMemberBytes {
		if err := c.into.packs.EndGroup(&c.into.group); err != nil {
			return err
		}
	}
	whole, err := c.addBlob(e, size, func(w io.Writer) error { return copyStored(w, c.from, e) })
	c.advance(size)
	if err == nil && !whole && !givenUp(c.from.summary(), e) {
		c.Blobs++
		if c.accept == nil {
			return c.judge()
		}
	}
	return err
}
