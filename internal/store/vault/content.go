package vault

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"strings"

	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recipe"
	"pdpp/internal/store/recordlog"
)

func (g *generation) content(e recordlog.Entry) (packfile.Content, error) {
	return g.packs.Content(packfile.RowOf(e))
}

// assembled is an original that is read from its recipe and its parts.
type assembled struct {
	*recipe.Reader
	opened []io.Closer
}

func (a *assembled) Close() (err error) {
	for _, one := range a.opened {
		err = errors.Join(err, one.Close())
	}
	return err
}

// openBlob gives a blob's own bytes, however it is stored.
func (c *contents) openBlob(e recordlog.Entry) (packfile.BlobReader, error) {
	stored, err := c.content(e)
	row := packfile.RowOf(e)
	if err != nil || len(row.Parts) == 0 {
		return stored, err
	}
	whole := &assembled{opened: []io.Closer{stored}}
	var parts []io.ReaderAt
	for _, id := range row.Parts {
		part, err := c.openPart(id)
		if err != nil {
			return nil, errors.Join(err, whole.Close())
		}
		parts, whole.opened = append(parts, part), append(whole.opened, part)
	}
	if whole.Reader, err = recipe.Open(io.NewSectionReader(stored, 0, stored.Size), parts, row.Size); err != nil {
		return nil, errors.Join(err, whole.Close())
	}
	return whole, nil
}

func (c *contents) openPart(id string) (packfile.Content, error) {
	e, found, err := c.get(recordlog.BlobLog, id[strings.LastIndexByte(id, '_')+1:])
	if err == nil && (!found || len(packfile.RowOf(e).Parts) > 0) {
		err = packfile.ErrDamaged
	}
	if err != nil {
		return packfile.Content{}, err
	}
	return c.content(e)
}

// copyBlob fails, at the latest after the last byte, if the blob is damaged.
func copyBlob(w io.Writer, from *contents, e recordlog.Entry) error {
	reader, err := from.openBlob(e)
	if err != nil {
		return err
	}
	defer reader.Close()
	sum := sha256.New()
	whole := packfile.Content{BlobReader: reader, Size: packfile.RowOf(e).Size}
	if _, err := whole.WriteTo(io.MultiWriter(w, sum)); err != nil {
		return err
	}
	if hex.EncodeToString(sum.Sum(nil)) != e.Key {
		return packfile.ErrDamaged
	}
	return nil
}

// copyStored is copyBlob, but leaves a recipe as it is.
func copyStored(w io.Writer, from *contents, e recordlog.Entry) error {
	if len(packfile.RowOf(e).Parts) == 0 {
		return copyBlob(w, from, e)
	}
	stored, err := from.content(e)
	if err != nil {
		return err
	}
	defer stored.Close()
	_, err = stored.WriteTo(w)
	return err
}
