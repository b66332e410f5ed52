package bench_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// exportTo runs pdppctl connections export, and requires that so many messages went out as they came.
func (r *rig) exportTo(path, id string, messages int64) {
	out := Must(r.Command("pdppctl", "connections", "export", id, "--to", path, "--jq", ".record_count - .rebuilt_count").Output())
	if got := string(bytes.TrimSpace(out)); got != strconv.FormatInt(messages, 10) {
		r.b.Fatalf("exported %s of %d messages", got, messages)
	}
}

// BenchmarkExportToMboxAgainstImport times both commands, each until its result is on disk.
func BenchmarkExportToMboxAgainstImport(b *testing.B) {
	against := func(b *testing.B, mailbox func(*rig) string) {
		r := newRig(b)
		path, target := mailbox(r), filepath.Join(b.TempDir(), "out.mbox")
		var exported, imported timings
		for range 5 {
			var id string
			imported = append(imported, timed(func() { id = r.importFile(path) }))
			messages := Must(r.api.Connection(b.Context(), r.awaitIndex(id))).RecordCount
			exported = append(exported, timed(func() { r.exportTo(target, id, messages) }))
			Check(os.Remove(target))
			Must(r.api.DeleteConnection(b.Context(), id, api.DeleteOptions{}))
		}
		compareTimes(b, exported.median(), imported.median(), atMost(1))
	}
	b.Run("real", func(b *testing.B) {
		path, _ := realMailbox(b)
		against(b, func(*rig) string { return path })
	})
	b.Run("generated", func(b *testing.B) { against(b, everydayMail(scaled(30_000)).file) })
}
