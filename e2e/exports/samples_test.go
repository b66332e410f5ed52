package exports_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"pdpp/internal/testenv/connectortest"
	. "pdpp/internal/testenv/must"
)

// readings returns some fields of each of a connection's records, as text.
func (d *desk) readings(id string, fields ...string) (all []string) {
	out := d.Ctl("connections", "export", id, "--to", "-").Stdout
	for line := range strings.Lines(out) {
		all = append(all, gjson.Get(line, "data.["+strings.Join(fields, ",")+"]").Raw)
	}
	return all
}

func (d *desk) add(connector, path, keep string) (id string) {
	d.t.Helper()
	return d.run("connections", "add", connector, "--set", "path="+path, "--set", "attachments="+keep).Get("connection_id").Str
}

func TestEventsAndContactsReadTheSameAfterAnExport(t *testing.T) {
	t.Parallel()
	for _, kind := range []struct {
		connector, extension string
		fields               []string
	}{
		{"ical", ".ics", []string{"summary", "description", "location", "start", "end", "all_day", "rrule", "exdates", "status", "attendees", "organizer"}},
		{"vcard", ".vcf", []string{"full_name", "name", "emails", "phones", "addresses", "organization", "title", "birthday", "note"}},
	} {
		for _, keep := range []string{"true", "false"} {
			t.Run(kind.connector+" with originals "+keep, func(t *testing.T) {
				samples := connectortest.Samples(t, kind.connector)
				d := newDesk(t)
				id := d.add(kind.connector, samples, keep)
				result := d.export(id, "out"+kind.extension)
				if rebuilt := result.Get("rebuilt_count").Int(); (keep == "true") != (rebuilt == 0) {
					t.Errorf("rebuilt %d of %s", rebuilt, result.Get("record_count"))
				}
				again := d.add(kind.connector, d.path("out"+kind.extension), keep)
				requireSame(t, d.readings(again, kind.fields...), d.readings(id, kind.fields...))
			})
		}
	}
}

func TestOutlookMessagesGoOutAsStandardOnes(t *testing.T) {
	t.Parallel()
	samples := connectortest.Samples(t, "msg")
	d := newDesk(t)
	id := d.add("mbox", samples, "true")
	originals := Must(filepath.Glob(filepath.Join(samples, "*.msg")))
	if rebuilt := d.export(id, "out.mbox").Get("rebuilt_count").Int(); rebuilt != int64(len(originals)) || len(hashesByPython(t, d.path("out.mbox"))) != len(originals) {
		t.Errorf("rebuilt %d of %d messages", rebuilt, len(originals))
	}
	fields := []string{"from", "to", "subject", "date", "body", "attachments", "attachment_blobs.#.blob_ref.sha256"}
	requireSame(t, d.readings(d.take(d.path("out.mbox")), fields...), d.readings(id, fields...))

	d.export(id, "out.ndjson")
	var hashes []string
	for _, path := range originals {
		hashes = append(hashes, hashOf(Must(os.ReadFile(path))))
	}
	requireSame(t, hashesOfFiles(d.path("out.ndjson.raw")), hashes)
}
