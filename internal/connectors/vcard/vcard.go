// Package vcard is the connector for address books saved as vCard 2.1, 3.0 or 4.0.
package vcard

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/base64"
	"errors"
	"net/http"
	"strings"

	"pdpp/internal/base/filekind"
	"pdpp/internal/connectors/format/contentline"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/pkg/connector"
)

// Manifest describes the connector.
//
//go:embed manifest.json
var Manifest []byte

const (
	stream = "contacts"
	want   = "a vCard file"
)

// Collect imports the file or folder that the path setting names.
func Collect(ctx context.Context, run *connector.Run) error {
	found, err := textfile.Find(ctx, run, textfile.Wanted{
		Reader: filekind.Cards, Stream: stream, What: ".vcf files", Named: textfile.Extensions(".vcf", ".vcard"),
	})
	if err != nil {
		return err
	}
	defer found.Close()
	c := collector{run: run}
	defer c.keys.Close()
	opts := textfile.Options{Want: want, Format: filekind.Contacts, Piecewise: true}
	return textfile.Import(ctx, run, stream, found.Files, opts, func(im *textfile.Importer, text *textfile.Text) error {
		return c.readFile(ctx, im, text)
	})
}

type collector struct {
	run  *connector.Run
	keys contentline.Keys
}

func (c *collector) readFile(ctx context.Context, im *textfile.Importer, text *textfile.Text) (err error) {
	c.keys.NextFile()
	var outcome contentline.Outcome
	overlap := 0
	outcome.CutShort, err = contentline.Walk(text, im.SkipLine, func(card *contentline.Component) error {
		if outcome.Components++; card.Name != "VCARD" {
			im.SkipLine(card.Line, "not_a_card", "left out a %s", textfile.Excerpt(card.Name))
			return nil
		}
		outcome.Entries++
		key, err := c.keys.Of(card, "", im.SkipLine)
		if key == "" || err != nil {
			overlap++
			return err
		}
		record, photo := newContact(key, card, im.SkipLine)
		if photo.Value != "" {
			if record.Photo, err = c.upload(ctx, key, photo.Value); err != nil {
				im.SkipLine(photo.Line, "photo_not_stored", "left out the photo: %v", err)
			}
		}
		return im.Record(card.Line, key, record)
	})
	if err != nil {
		return err
	}
	im.SkipOverlap(overlap)
	return outcome.Err(text.File.Name, want, "cards")
}

// upload stores a photo given in base64, bare or as a data: URL. Its type comes
// from its bytes, since cards often omit or misstate it.
func (c *collector) upload(ctx context.Context, key, encoded string) (*photo, error) {
	encoded = encoded[strings.LastIndexByte(encoded, ',')+1:]
	content, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.Join(strings.Fields(encoded), ""), "="))
	if err != nil {
		return nil, errors.New("its base64 is damaged or cut short")
	}
	mimeType := http.DetectContentType(content)
	if !strings.HasPrefix(mimeType, "image/") {
		mimeType = "application/octet-stream"
	}
	ref, err := c.run.Upload(ctx, stream, key, mimeType, bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	return &photo{BlobRef: &ref}, nil
}
