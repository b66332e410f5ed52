package exports

import (
	"hash/maphash"

	"pdpp/internal/domain/attached"
	"pdpp/pkg/connector"
)

// The types of originals.
const (
	typeMessage  = "message/rfc822"
	typePartial  = "message/x-apple-partial"
	typeOutlook  = "application/vnd.ms-outlook"
	typeWinmail  = "application/vnd.ms-tnef"
	typeCalendar = "text/calendar"
	typeCard     = "text/vcard"
)

// standardTypes has the type of the originals that other programs read as they are, by kind of record.
var standardTypes = map[string]string{connector.KindMessage: typeMessage, connector.KindEvent: typeCalendar, connector.KindContact: typeCard}

// census is what the records of a source hold that some format cannot.
type census struct {
	// lacking counts the records without an original, and foreign those whose original is in no standard form.
	lacking, foreign int64
	// unreadable counts the standard originals that turned out to be damaged or missing.
	unreadable      int64
	withAttachments int64
	attachments     blobSet
	// manyLabels counts the messages with more labels than a folder can show, and longLabels than an envelope can.
	manyLabels, longLabels int64
	// place is the last event's calendar, and scattered says that there are others.
	place             string
	placed, scattered bool
}

func (c *census) add(r record) {
	attachments, original := r.blobs()
	kind := r.meaning().Kind
	switch {
	case original.BlobID == "":
		c.lacking++
	case original.MIMEType != standardTypes[kind]:
		c.foreign++
	}
	if len(attachments) > 0 {
		c.withAttachments++
	}
	for _, file := range attachments {
		c.attachments.add(file.BlobID)
	}
	switch kind {
	case connector.KindEvent:
		c.notePlace(r.get("calendar").Str)
	case connector.KindMessage:
		c.addLabels(r)
	}
}

func (c *census) addLabels(r record) {
	labels := r.labels()
	folder := folderOf(r, labels)
	if len(labels) > 1 || len(labels) == 1 && labels[0] != folder {
		c.manyLabels++
	}
	if _, whole := r.envelope(true).Sender(); !whole {
		c.longLabels++
	}
}

func (c *census) notePlace(place string) {
	c.scattered = c.scattered || c.placed && place != c.place
	c.place, c.placed = place, true
}

// blobSet holds blobs by their content, in about 30 bytes each. The zero value is empty.
type blobSet map[[2]uint64]struct{}

var seeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

// add reports whether the blob is new. One that comes under other names counts again.
func (s *blobSet) add(id string, names ...string) bool {
	text, _ := attached.Sum(id)
	for _, name := range names {
		text += "/" + name
	}
	if *s == nil {
		*s = blobSet{}
	}
	before := len(*s)
	(*s)[[2]uint64{maphash.String(seeds[0], text), maphash.String(seeds[1], text)}] = struct{}{}
	return len(*s) > before
}
