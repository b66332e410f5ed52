package bench_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"pdpp/internal/testenv"
	"pdpp/internal/testenv/connectortest"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// BenchmarkImportWithTextAgainstWithout shows what the setting attachment_text costs mail that has no PDF files.
func BenchmarkImportWithTextAgainstWithout(b *testing.B) {
	path, _ := realMailbox(b)
	r := newRig(b)
	var took [2]timings
	for range max(scaled(41), 3) {
		for i, setting := range []string{"attachment_text=true", "attachment_text=false"} {
			add := r.Command("pdppctl", "connections", "add", "mbox", path, "--set", setting, "--jq", ".connection_id")
			var id []byte
			took[i] = append(took[i], timed(func() { id = Must(add.Output()) }))
			Must(r.api.DeleteConnection(b.Context(), r.awaitIndex(string(bytes.TrimSpace(id))), api.DeleteOptions{}))
		}
	}
	compareTimes(b, took[0].median(), took[1].median(), atMost(1))
}

// BenchmarkImportPDFMail attaches the sample files in turn, and watches the confined connector's memory.
func BenchmarkImportPDFMail(b *testing.B) {
	files, messages := Must(filepath.Glob(connectortest.Samples(b, "pdf", "*.pdf"))), scaled(600)
	var mbox []byte
	for i := range messages {
		mbox = fmt.Appendf(mbox, "From a@shop.example Mon Jan  1 10:00:00 2024\nSubject: Invoice %d\n"+
			"Content-Type: application/pdf; name=invoice.pdf\nContent-Transfer-Encoding: base64\n\n%s\n\n",
			i, base64.StdEncoding.EncodeToString(Must(os.ReadFile(files[i%len(files)]))))
	}
	path := filepath.Join(b.TempDir(), "invoices.mbox")
	Check(os.WriteFile(path, mbox, 0o600))

	r := newRig(b)
	var took time.Duration
	bound(b, "connector-MB", peakOf(func() []int { return descendants(r.PID) }, func() {
		took = timed(func() { r.importFile(path) })
	}), atMost(500))
	b.ReportMetric(took.Seconds(), "s")
	stats := Must(r.api.Stats(b.Context(), api.StatsRequest{StatsQuery: api.StatsQuery{Query: "has:attachment_text"}}))
	if stats.RecordCount != int64(messages) {
		b.Fatalf("%d of %d messages have text", stats.RecordCount, messages)
	}
}

// BenchmarkStartAndIdleAgainstRelease compares with 0.2.0, which had no reader of PDF files.
// That release unmapped its own code once it had started, so only anonymous memory compares.
func BenchmarkStartAndIdleAgainstRelease(b *testing.B) {
	const pairs = 9 // two daemons of one release differ in memory by a tenth
	var took [2]timings
	var idle [2][]float64
	for range pairs {
		daemons := []*testenv.Daemon{testenv.Start(b, testenv.Options{}), testenv.Start(b, testenv.Options{Release: "0.2.0"})}
		programs := []string{installedCopy(b, daemons[0]), installedCopy(b, daemons[1])}
		for range max(scaled(301), 11) {
			for i, d := range daemons {
				list := d.Command("pdppctl", "connections", "list")
				list.Path = programs[i]
				took[i] = append(took[i], timed(func() { Must(list.Output()) }))
			}
		}
		time.Sleep(3 * time.Second) // being idle is the condition measured
		for i, d := range daemons {
			idle[i] = append(idle[i], memoryMB(d.PID, "RssAnon"))
		}
	}
	slices.Sort(idle[0])
	slices.Sort(idle[1])
	b.Run("pdppctl", func(b *testing.B) { compareTimes(b, took[0].median(), took[1].median(), atMost(1)) })
	b.Run("idle", func(b *testing.B) { compare(b, "MB", idle[0][pairs/2], idle[1][pairs/2], atMost(1)) })
}

// installedCopy copies a daemon's pdppctl. How a program's file was written changes its start
// by a tenth, so two that are compared must be written in the same way.
func installedCopy(b *testing.B, d *testenv.Daemon) string {
	path := filepath.Join(b.TempDir(), "pdppctl")
	Check(os.WriteFile(path, Must(os.ReadFile(d.Command("pdppctl").Path)), 0o700))
	return path
}
