package exports

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"io"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

func (e *Export) writeCards(w io.Writer) error {
	return e.each(e.taken, func(r record) error {
		card, err := e.originalText(r, typeCard, true)
		if card == nil && err == nil {
			card, err = e.rebuildCard(r)
		}
		if err != nil {
			return err
		}
		e.report.RecordCount++
		_, err = w.Write(endLine(card))
		return err
	})
}

// originalText returns a copy of a record's original, or nil if it has no sound one of that type.
func (e *Export) originalText(r record, mimeType string, counting bool) ([]byte, error) {
	_, original := r.blobs()
	if original.MIMEType != mimeType {
		return nil, nil
	}
	var text bytes.Buffer
	visited, err := e.withBlob(r.source.origin, original.BlobID, func(b blob) error { return b.copyTo(&text) })
	if !visited && counting {
		r.source.census.unreadable++
	}
	return text.Bytes(), err
}

// rebuildCard writes version 3.0, which every address book reads.
func (e *Export) rebuildCard(r record) ([]byte, error) {
	var c contentLines
	c.raw("BEGIN", "VCARD")
	c.raw("VERSION", "3.0")
	c.text("UID", r.get("uid").Str)
	c.text("FN", cmp.Or(r.text(r.meaning().Title), r.get("email").Str, r.get("phone").Str, "Unnamed"))
	name := members(r.get("name"), "family", "given", "middle", "prefix", "suffix")
	c.list("N", ";", name...)
	if strings.Join(name, "") == "" {
		c.raw("N", ";;;;")
	}
	c.list("NICKNAME", ",", texts(r.get("nicknames"))...)
	writeDetails(&c, r)
	if department := r.get("department").Str; department != "" {
		c.list("ORG", ";", r.get("organization").Str, department)
	} else {
		c.text("ORG", r.get("organization").Str)
	}
	c.text("TITLE", r.get("title").Str)
	c.raw("BDAY", r.get("birthday").Str)
	c.text("NOTE", r.text(r.meaning().Text))
	c.list("CATEGORIES", ",", texts(r.get("categories"))...)
	c.raw("REV", r.get("updated_at").Str)
	c.others(r)
	photo := r.get("photo")
	c.raw("PHOTO;VALUE=uri", photo.Get("url").Str)
	_, err := e.withBlob(r.source.origin, photo.Get("blob_ref.blob_id").Str, func(b blob) error {
		image, err := io.ReadAll(b.reader())
		_, kind, _ := strings.Cut(b.MIMEType, "image/")
		c.raw("PHOTO;ENCODING=b"+parameter("TYPE", strings.ToUpper(kind)), base64.StdEncoding.EncodeToString(image))
		return err
	})
	c.raw("END", "VCARD")
	return c.Bytes(), err
}

// writeDetails gives an entry with a label of the owner's own a group, as Apple and Google do.
func writeDetails(c *contentLines, r record) {
	groups := int64(0)
	for _, kind := range [][2]string{{"EMAIL", "emails"}, {"TEL", "phones"}, {"ADR", "addresses"}, {"URL", "urls"}} {
		for _, detail := range r.get(kind[1]).Array() {
			group := ""
			label := detail.Get("label").Str
			if label != "" {
				groups++
				group = "item" + strconv.FormatInt(groups, 10) + "."
			}
			name := group + kind[0] + usageOf(detail)
			switch value := cmp.Or(detail.Get("value").Str, detail.Str); kind[0] {
			case "ADR":
				c.list(name, ";", members(detail, "po_box", "extended", "street", "city", "region", "postal_code", "country")...)
			case "URL":
				c.raw(name, value)
			default:
				c.text(name, value)
			}
			c.text(group+"X-ABLabel", label)
		}
	}
}

func usageOf(detail gjson.Result) (parameters string) {
	for _, kind := range texts(detail.Get("types")) {
		parameters += parameter("TYPE", strings.ToUpper(kind))
	}
	if detail.Get("preferred").Bool() {
		parameters += ";TYPE=PREF"
	}
	return parameters
}
