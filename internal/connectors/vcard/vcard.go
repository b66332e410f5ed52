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

	"pdpp/internal/connectors/format/contentline"
	"pdpp/internal/connectors/format/match"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/connectors/vcard/cardkind"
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
		Reader: cardkind.Reader, Stream: stream, What: ".vcf files", Named: textfile.Extensions(".vcf", ".vcard"),
	})
	if err != nil {
		return err
	}
	defer found.Close()
	c := collector{run: run}
	if c.originals, err = textfile.KeepsOriginals(run, stream, true); err != nil {
		return err
	}
	defer c.keys.Close()
	opts := textfile.Options{Want: want, Format: cardkind.Contacts, Piecewise: true}
	return textfile.Import(ctx, run, stream, found.Files, opts, func(im *textfile.Importer, text *textfile.Text) error {
		return c.readFile(ctx, im, text)
	})
}

type collector struct {
	run       *connector.Run
	keys      contentline.Keys
	originals bool
	// read and stored hold the cards without a UID. Those of this run are matched
	// first, so that files give the same records whatever is stored.
	read, stored *match.Index[likeness]
}

func (c *collector) readFile(ctx context.Context, im *textfile.Importer, text *textfile.Text) (err error) {
	matched, err := c.matchKnown(im, text)
	if err != nil {
		return err
	}
	c.keys.NextFile()
	var outcome contentline.Outcome
	overlap := 0
	outcome.CutShort, err = contentline.Walk(text, im.SkipLine, func(card *contentline.Component) error {
		outcome.Components++
		if card.Name != "VCARD" {
			im.SkipLine(card.Line, "not_a_card", "left out a %s", textfile.Excerpt(card.Name))
			return nil
		}
		outcome.Entries++
		key, err := c.keys.ByContent(card)
		if key == "" || err != nil {
			overlap++
			return err
		}
		record, photo := newContact(key, card, im.SkipLine)
		if record.ID = c.keyOf(im, card, record, matched[card.Line]); record.ID == "" {
			return nil
		}
		if !c.originals {
			return im.Hold(card.Line, record.ID, record)
		}
		if photo.Value != "" {
			if record.Photo, err = c.upload(ctx, record.ID, photo.Value); err != nil {
				im.SkipLine(photo.Line, "photo_not_stored", "left out the photo: %v", err)
			}
		}
		return im.HoldOriginal(card.Line, record.ID, record, connector.Blob{MIMEType: connector.OriginalType("text/vcard"), Content: card.Raw})
	})
	if err == nil {
		err = c.keys.SuspectMisreadings(im, text)
	}
	if err != nil {
		return err
	}
	im.SkipOverlap(overlap)
	return outcome.Err(text.File.Name, want, "cards")
}

// matchKnown pairs a file's cards that lack a UID with the records that they already have.
func (c *collector) matchKnown(im *textfile.Importer, text *textfile.Text) (map[int]*unnamed, error) {
	if c.stored == nil {
		c.read, c.stored = match.NewIndex[likeness](), match.NewIndex[likeness]()
		err := textfile.EachStored(im, func(key string, stored contact) {
			if stored.UID != "" {
				c.keys.Know(key, stored.revision())
			} else {
				l := likenessOf(stored)
				c.stored.Add(key, l, l.traits()...)
			}
		})
		if err != nil {
			return nil, err
		}
	}
	if c.read.Len()+c.stored.Len() == 0 {
		return nil, nil
	}
	cards, err := readAhead(text)
	c.read.NextFile()
	matchCards(cards, c.read)
	matchCards(cards, c.stored)
	byLine := map[int]*unnamed{}
	for _, card := range cards {
		byLine[card.line] = card
	}
	return byLine, err
}

// keyOf returns "" for a card of which a later version is known. matched may be nil.
func (c *collector) keyOf(im *textfile.Importer, card *contentline.Component, record contact, matched *unnamed) string {
	if card.Get("UID").Text() != "" {
		return c.keys.ByUID(im, card, "", record.revision())
	}
	l := likenessOf(record)
	if matched == nil || matched.key == "" {
		matched = &unnamed{key: c.stored.NewKey(card.Digest())}
	}
	c.keys.Moves.Note(record.ID, matched.key)
	was, isRead := c.read.Get(matched.key)
	if isRead {
		// It may once have been stored beside the card that it revises.
		im.Suspect(record.ID, c.keys.Made)
	} else {
		was, _ = c.stored.Get(matched.key)
	}
	if l.updatedAt != "" && l.updatedAt < was.updatedAt {
		im.SkipOlder(card.Line, record.FullName)
		c.read.Add(matched.key, was, was.traits()...)
		return ""
	}
	if matched.edited {
		im.SkipLine(card.Line, "card_updated", "%s has no UID, and was taken for an edit of a known card, which it replaces", textfile.Excerpt(record.FullName))
	}
	c.read.Add(matched.key, l, l.traits()...)
	return matched.key
}

func (c contact) revision() contentline.Revision {
	return contentline.Revision{Modified: c.UpdatedAt, Marks: [2]string{c.FullName, c.Email}}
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
