package vault

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// ErrUnreadable is matched by the error of a rewrite that stopped at damage.
var ErrUnreadable = errors.New("part of the store cannot be read")

// reasoned is an *api.Error that also matches its reason.
type reasoned struct {
	coded  *api.Error
	reason error
}

func (e reasoned) Error() string   { return e.coded.Error() }
func (e reasoned) Unwrap() []error { return []error{e.coded, e.reason} }

func stoppedAt(id string, loss Loss) error {
	what := "its settings, checkpoints or run messages"
	switch {
	case len(loss.Named) > 0:
		what = "its record " + strconv.QuoteToGraphic(loss.Named[0].String())
	case loss.Records > 0:
		what = "some of its records"
	case loss.Blobs > 0:
		what = "one of its attachments"
	}
	coded := api.Errorf(api.CodeStoreCorrupt, "The store of %s was not rewritten, because %s cannot be read. It keeps its old key, so nothing is lost that a file put back would mend. Deleted records stay hidden, but their bytes are not erased yet.", id, what)
	return reasoned{coded.Next(`Run "pdppctl doctor" to see how to mend it. To give up what is damaged, run "pdppctl connections compact %s --drop-damaged".`, id), ErrUnreadable}
}

// LostRecord is the refusal to serve a record that was damaged on disk.
func LostRecord(connectionID string, ref recordlog.RecordRef) *api.Error {
	return api.Errorf(api.CodeStoreCorrupt, "The record %s of %s is damaged on disk. Collecting it again replaces it.", ref, connectionID).Next("pdppctl doctor")
}

// Loss is what damage has cost a store.
type Loss struct {
	// Records counts the records that cannot be read, and Named has the first of them.
	Records int64
	Named   []recordlog.RecordRef
	// Unnamed counts those of them whose keys are lost too, so that no new copy can take their place.
	Unnamed int64
	Blobs   int64
	// Docs is set if settings, checkpoints or run messages are among it.
	Docs bool
}

// maxNamed bounds Loss.Named.
const maxNamed = 1000

// Any reports whether anything was lost.
func (l Loss) Any() bool { return l.Records > 0 || l.Blobs > 0 || l.Docs }

// Token tells one loss from another, so that an owner accepts only the one that they were shown.
func (l Loss) Token() string {
	sum := sha256.Sum256(fmt.Append(nil, l))
	return hex.EncodeToString(sum[:8])
}

// Add counts a record.
func (l *Loss) Add(ref recordlog.RecordRef) {
	l.Records++
	if len(l.Named) < maxNamed {
		l.Named = append(l.Named, ref)
	}
}

// tally counts what a walk meets, to find what it did not.
type tally struct {
	Loss
	records, blobs int64
	// unreadOnly leaves out what an earlier rewrite has given up.
	unreadOnly bool
}

func (c *tally) meet(stream string, e recordlog.Entry) {
	switch {
	case stream == recordlog.BlobLog:
		c.blobs++
	case !e.Deleted:
		c.records++
		if e.Unread || e.Lost && !c.unreadOnly {
			c.Add(recordlog.RecordRef{Stream: stream, Key: e.Key})
		}
	}
}

// loss adds what the summary counts and the walk could not even name.
func (c *tally) loss(expected recordlog.Summary) Loss {
	loss := c.Loss
	loss.Unnamed = max(expected.RecordCount()-c.records, 0)
	loss.Records += loss.Unnamed
	loss.Blobs += max(expected.AllBlobs()-c.blobs, 0)
	return loss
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
	var warnings []api.Warning
	if l.Records > 0 {
		message := fmt.Sprintf("Damage on disk has cost %s %d of its records, which are left out: %s. See pdppctl doctor.", connectionID, l.Records, l.List(room))
		warnings = append(warnings, api.Warning{Code: api.WarningDamaged, Message: message})
	}
	if l.Blobs > 0 {
		message := fmt.Sprintf("Damage on disk has cost %s %d of its attachments. See pdppctl doctor.", connectionID, l.Blobs)
		warnings = append(warnings, api.Warning{Code: api.WarningDamaged, Message: message})
	}
	if l.Docs {
		message := fmt.Sprintf("Damage on disk has cost %s some of its settings, checkpoints or run messages. See pdppctl doctor.", connectionID)
		warnings = append(warnings, api.Warning{Code: api.WarningDamaged, Message: message})
	}
	return warnings
}
