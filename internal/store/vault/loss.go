package vault

import (
	"fmt"
	"strconv"
	"strings"

	"pdpp/pkg/api"
)

// LostRecord is the refusal to serve a record that was damaged on disk.
func LostRecord(connectionID string, ref RecordRef) *api.Error {
	return api.Errorf(api.CodeStoreCorrupt, "The record %s of %s is damaged on disk. Collecting it again replaces it.", ref, connectionID).Next("pdppctl doctor")
}

// RecordRef names a record.
type RecordRef struct{ Stream, Key string }

func (r RecordRef) String() string { return fmt.Sprintf("%s/%.100s", r.Stream, r.Key) }

// Loss is what damage has cost a store.
type Loss struct {
	// Records counts the records that cannot be read, and Named has the first of them.
	Records int64
	Named   []RecordRef
	Blobs   int64
	// Docs is set if settings, checkpoints or run messages are among it.
	Docs bool
}

// maxNamed bounds Loss.Named.
const maxNamed = 1000

// Any reports whether anything was lost.
func (l Loss) Any() bool { return l.Records > 0 || l.Blobs > 0 || l.Docs }

// Add counts a record.
func (l *Loss) Add(ref RecordRef) {
	if l.Records++; len(l.Named) < maxNamed {
		l.Named = append(l.Named, ref)
	}
}

// census counts what a walk meets, to find what it did not.
type census struct {
	Loss
	records, blobs int64
}

func (c *census) meet(stream string, e Entry) {
	switch {
	case stream == blobLog:
		c.blobs++
	case !e.Deleted:
		if c.records++; e.Lost {
			c.Add(RecordRef{stream, e.Key})
		}
	}
}

// loss adds what the summary counts and the walk could not even name.
func (c *census) loss(expected Summary) Loss {
	loss := c.Loss
	loss.Records += max(expected.records()-c.records, 0)
	loss.Blobs += max(expected.BlobCount-c.blobs, 0)
	return loss
}

func (s Summary) records() (n int64) {
	for _, stream := range s.Streams {
		n += stream.Records
	}
	return n
}

// List names the lost records in about room bytes, and counts the rest.
func (l Loss) List(room int) string {
	var names []string
	for _, ref := range l.Named {
		name := strconv.QuoteToGraphic(ref.String())
		if room -= len(name); room < 0 {
			break
		}
		names = append(names, name)
	}
	switch rest := l.Records - int64(len(names)); {
	case rest > 0 && len(names) == 0:
		return "their keys are lost too"
	case rest > 0:
		names = append(names, fmt.Sprintf("and %d more", rest))
	}
	return strings.Join(names, ", ")
}

// Warnings returns what an answer says of the records that it had to leave out.
// It is short enough for an HTTP trailer.
func (l Loss) Warnings(connectionID string) []api.Warning {
	const room = 500
	if l.Records == 0 {
		return nil
	}
	message := fmt.Sprintf("Damage on disk has cost %s %d of its records, which are left out: %s. See pdppctl doctor.", connectionID, l.Records, l.List(room))
	return []api.Warning{{Code: api.WarningDamaged, Message: message}}
}
