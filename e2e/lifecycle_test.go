package e2e

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"pdpp/internal/testenv"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// notesDaemon is a daemon with the notes fixture, and a client whose calls
// fail rather than hang.
type notesDaemon struct {
	*testenv.Daemon
	t      *testing.T
	ctx    context.Context
	client *client.Client
}

func startNotesDaemon(t *testing.T) *notesDaemon {
	t.Parallel()
	d := testenv.Start(t, testenv.Options{})
	if result := d.Ctl("connectors", "install", "../testdata/fixtures/notes.json"); result.Exit != 0 {
		t.Fatal(result.Stderr)
	}
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	t.Cleanup(cancel)
	return &notesDaemon{Daemon: d, t: t, ctx: ctx, client: d.Client()}
}

func (d *notesDaemon) check(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}

// kilobyteNotes returns count records of about a kilobyte each.
func kilobyteNotes(prefix string, count int) io.Reader {
	var lines strings.Builder
	for i := range count {
		fmt.Fprintf(&lines, `{"key":"%s%d","data":{"id":"%[1]s%[2]d","text":"%s"}}`+"\n", prefix, i, strings.Repeat("x", 1000))
	}
	return strings.NewReader(lines.String())
}

func (d *notesDaemon) ingest(id string, lines io.Reader) error {
	_, err := d.client.Ingest(d.ctx, api.IngestTarget{ConnectionID: id}, "notes", lines)
	return err
}

func (d *notesDaemon) add(records int) string {
	d.t.Helper()
	conn, err := d.client.AddConnection(d.ctx, api.NewConnection{ConnectorID: "notes"})
	d.check(err)
	d.check(d.ingest(conn.ConnectionID, kilobyteNotes("first", records)))
	return conn.ConnectionID
}

func (d *notesDaemon) count(id string) int64 {
	d.t.Helper()
	conn, err := d.client.Connection(d.ctx, id)
	d.check(err)
	return conn.RecordCount
}

// stallExport starts an export and stops reading it. finish reads the rest.
func (d *notesDaemon) stallExport(id string) (finish func() error) {
	d.t.Helper()
	reader, writer := io.Pipe()
	d.t.Cleanup(func() { _ = reader.Close() })
	go func() {
		_, err := d.client.Export(d.ctx, id, api.ExportOptions{}, writer)
		writer.CloseWithError(err)
	}()
	_, err := reader.Read(make([]byte, 1))
	d.check(err)
	return func() error {
		_, err := io.Copy(io.Discard, reader)
		return err
	}
}

// holdsOpen reports whether the daemon has a file of the connection open, which
// would keep its space taken however long ago it was unlinked.
func (d *notesDaemon) holdsOpen(id string) bool {
	held, _ := os.ReadFile(fmt.Sprintf("/proc/%d/maps", d.PID))
	descriptors, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", d.PID))
	for _, descriptor := range descriptors {
		target, _ := os.Readlink(descriptor)
		held = append(held, target...)
	}
	return strings.Contains(string(held), id)
}

func TestAStalledExportHoldsUpNothing(t *testing.T) {
	d := startNotesDaemon(t)
	id := d.add(4000)
	finish := d.stallExport(id)

	d.check(d.ingest(id, kilobyteNotes("more", 12000)))
	_, err := d.client.Records(d.ctx, id, api.RecordFilter{})
	d.check(err)
	revocation, err := d.client.RevokeConnection(d.ctx, id, api.RevokeOptions{})
	d.check(err)
	if revocation.RecordCount != 16000 {
		t.Errorf("kept %d records, want 16000", revocation.RecordCount)
	}
	d.check(finish())
}

func TestDeleteFreesTheSpaceAndFailsAStalledExport(t *testing.T) {
	d := startNotesDaemon(t)
	id := d.add(4000)
	finish := d.stallExport(id)
	if runtime.GOOS == "linux" && !d.holdsOpen(id) {
		t.Fatal("the store is not seen to be open before the delete")
	}

	_, err := d.client.DeleteConnection(d.ctx, id, api.DeleteOptions{})
	d.check(err)
	testenv.Eventually(t, "the store to be closed", func() bool { return !d.holdsOpen(id) })
	if finish() == nil {
		t.Error("an export that was cut short passed for a whole one")
	}
}

func TestAnIngestUnderWayWritesNothingAfterTheAnswer(t *testing.T) {
	for ending, refusal := range map[string]api.Code{"revoke": api.CodeConnectionInactive, "delete": api.CodeConnectionNotFound} {
		t.Run(ending, func(t *testing.T) {
			d := startNotesDaemon(t)
			id := d.add(0)
			reader, writer := io.Pipe()
			defer reader.Close()
			ingested := make(chan error, 1)
			go func() { ingested <- d.ingest(id, reader) }()
			for batch := 0; d.count(id) == 0; batch++ {
				_, err := io.Copy(writer, kilobyteNotes(fmt.Sprint(batch, "-"), 1000))
				d.check(err)
			}

			result := d.Ctl("connections", ending, id, "--yes", "--confirm-id", id, "--jq", ".record_count")
			if result.Exit != 0 {
				t.Fatal(result.Stderr)
			}
			_, _ = io.Copy(writer, kilobyteNotes("too-late", 1)) // the daemon may have hung up
			_ = writer.Close()
			if err := <-ingested; api.CodeOf(err) != refusal {
				t.Errorf("the ingest ended with %v, want %s", err, refusal)
			}
			if found := d.Find("too-late"); len(found) > 0 {
				t.Errorf("a late record is in %v", found)
			}
			if ending == "revoke" && fmt.Sprintln(d.count(id)) != result.Stdout {
				t.Errorf("%d records are kept, and revoke said %s", d.count(id), result.Stdout)
			}
		})
	}
}

func TestASiblingWorksThroughoutALargeDelete(t *testing.T) {
	d := startNotesDaemon(t)
	large, sibling := d.add(20000), d.add(0)
	var deleting sync.WaitGroup
	deleted, done := context.WithCancel(d.ctx)
	deleting.Go(func() {
		defer done()
		if deletion, err := d.client.DeleteConnection(d.ctx, large, api.DeleteOptions{}); err != nil || deletion.DeletedRecordCount != 20000 {
			t.Errorf("deleted %d records: %v", deletion.DeletedRecordCount, err)
		}
	})
	defer deleting.Wait()
	for stored := int64(1); stored == 1 || deleted.Err() == nil; stored++ {
		d.check(d.ingest(sibling, kilobyteNotes(fmt.Sprint(stored, "-"), 1)))
		list, err := d.client.Connections(d.ctx, api.ConnectionFilter{})
		d.check(err)
		for _, conn := range list.Data {
			if want := map[string]int64{large: 20000, sibling: stored}[conn.ConnectionID]; conn.RecordCount != want {
				t.Fatalf("%s is listed with %d records, want %d", conn.ConnectionID, conn.RecordCount, want)
			}
		}
	}
}
