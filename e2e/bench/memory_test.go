package bench_test

import (
	"bufio"
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// memoryMB reads one line of a process's status; 0 if the process is gone, or this is not Linux.
func memoryMB(pid int, field string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), field+":")
	var kiB float64
	_, _ = fmt.Sscan(rest, &kiB)
	return kiB * 1024 / 1e6
}

func descendants(pid int) (found []int) {
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", pid))
	for _, list := range lists {
		children, _ := os.ReadFile(list)
		for field := range strings.FieldsSeq(string(children)) {
			child := Must(strconv.Atoi(field))
			found = append(append(found, child), descendants(child)...)
		}
	}
	return found
}

// peakMemory returns the daemon's highest anonymous resident memory during work.
func (r *rig) peakMemory(work func()) float64 {
	return peakOf(func() []int { return []int{r.PID} }, work)
}

// peakOf is peakMemory for several processes together.
func peakOf(processes func() []int, work func()) float64 {
	return peakOfField("RssAnon", processes, work)
}

// peakOfField returns the highest sum of one line of the processes' status during work.
func peakOfField(field string, processes func() []int, work func()) (peak float64) {
	done := make(chan struct{})
	var watching sync.WaitGroup
	watching.Go(func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(10 * time.Millisecond):
				var total float64
				for _, pid := range processes() {
					total += memoryMB(pid, field)
				}
				peak = max(peak, total)
			}
		}
	})
	work()
	close(done)
	watching.Wait()
	return peak
}

func BenchmarkHundredIngestsAtOnce(b *testing.B) {
	r := newRig(b)
	ids, body := r.connectMany(100), bytes.Join(notes(scaled(20_000)), nil)
	bound(b, "daemon-MB", r.peakMemory(func() {
		var ingesting sync.WaitGroup
		for _, id := range ids {
			ingesting.Go(func() { r.ingest(id, [][]byte{body}) })
		}
		ingesting.Wait()
	}), atMost(250))
}

// BenchmarkImportTenGigabyteTakeout counts pdppctl, the daemon and the connector together, until the mail is indexed.
func BenchmarkImportTenGigabyteTakeout(b *testing.B) {
	r, messages := newRig(b), scaled(345_000)
	cmd := r.Command("pdppctl", "import", r.takeout(1, messages, 1), "--yes")
	Check(cmd.Start())
	var took time.Duration
	bound(b, "all-MB", peakOf(func() []int { return append(descendants(r.PID), r.PID, cmd.Process.Pid) }, func() {
		took = timed(func() { Check(cmd.Wait()) })
		mail := Must(r.api.Connections(b.Context(), api.ConnectionFilter{})).Data[0]
		r.awaitIndex(mail.ConnectionID)
		if mail.RecordCount != int64(messages) {
			b.Errorf("imported %d of %d messages", mail.RecordCount, messages)
		}
	}), atMost(250))
	b.ReportMetric(took.Seconds(), "s")
}

// BenchmarkTenGigabyteMailbox counts pdppctl, the daemon and the connector together, in each step.
func BenchmarkTenGigabyteMailbox(b *testing.B) {
	r, messages := newRig(b), scaled(720_000)
	source := everydayMail(messages).file(r)
	size := Must(os.Stat(source)).Size()
	step := func(name string, work func()) {
		r.reopen() // so that the heap of earlier work is not counted
		var took time.Duration
		peak := peakOf(func() []int { return descendants(os.Getpid()) }, func() { took = timed(work) })
		b.Run(name, func(b *testing.B) {
			bound(b, "all-MB", peak, atMost(250))
			b.ReportMetric(float64(size)/1e6, "file-MB")
			b.ReportMetric(took.Seconds(), "s")
		})
	}

	var id string
	step("import", func() { id = r.awaitIndex(r.importFile(source)) })
	step("verify", func() { r.verify(id, messages) })
	Check(os.Remove(source))
	for _, name := range []string{"out.mbox", "out.zip"} {
		target := filepath.Join(b.TempDir(), name)
		step(name, func() { r.exportTo(target, id, int64(messages)) })
		Check(os.Remove(target))
	}
}

func BenchmarkIndexUniqueWords(b *testing.B) {
	r, random := newRig(b), rand.New(rand.NewPCG(1, 1))
	id := r.connect()
	bound(b, "daemon-MB", r.peakMemory(func() {
		for batch := range scaled(100) {
			var lines []byte
			for i := range 1_000 {
				lines = fmt.Appendf(lines, `{"key":"%d-%d","data":{"text":"`, batch, i)
				for range 150 {
					lines = fmt.Appendf(lines, "%x ", random.Uint64())
				}
				lines = append(lines, "\"}}\n"...)
			}
			r.ingest(id, [][]byte{lines})
		}
		r.awaitIndex(id)
	}), atMost(250))
}

func BenchmarkIdleMemory(b *testing.B) {
	r := newRig(b)
	r.connectMany(scaled(1_000))
	r.Restart()
	Must(r.Command("pdppctl", "connections", "list").Output())
	time.Sleep(2 * time.Second) // being idle is the condition measured
	bound(b, "resident-MB", memoryMB(r.PID, "VmRSS"), atMost(60))
}

// BenchmarkImportGigabyteMailbox reports the peak of anonymous resident memory,
// which holds the heap and leaves out the pages of mapped files.
func BenchmarkImportGigabyteMailbox(b *testing.B) {
	r := newRig(b)
	messages := scaled(50_000)
	path := writeMailbox(b, messages)
	id := Must(r.api.AddConnection(b.Context(), api.NewConnection{ConnectorID: "mbox", Settings: map[string]string{"path": path}})).ConnectionID
	var daemon, connector float64
	var took time.Duration
	indexed := r.peakMemory(func() {
		took = timed(func() {
			// Indexing begins as the run ends, so a sample counts only if the run outlasts it.
			runID, sampled := Must(r.api.StartRun(b.Context(), id, api.RunOptions{})).RunID, 0.0
			for Must(r.api.Run(b.Context(), runID)).Status == api.RunActive {
				daemon = sampled
				for range 5 {
					sampled = max(sampled, memoryMB(r.PID, "RssAnon"))
					for _, pid := range descendants(r.PID) {
						connector = max(connector, memoryMB(pid, "RssAnon"))
					}
					time.Sleep(10 * time.Millisecond)
				}
			}
		})
		r.awaitIndex(id)
	})
	if got := Must(r.api.Connection(b.Context(), id)).RecordCount; got != int64(messages) || connector == 0 {
		b.Fatalf("imported %d of %d messages, and saw the connector use %g MB", got, messages, connector)
	}
	size := float64(Must(os.Stat(path)).Size()) / 1e6
	b.ReportMetric(size, "file-MB")
	b.ReportMetric(size/took.Seconds(), "MB/s")
	bound(b, "daemon-MB", daemon, atMost(250))
	bound(b, "indexing-MB", indexed, atMost(250))
	bound(b, "connector-MB", connector, atMost(250))
}

// writeMailbox writes messages of about 20 kB: plain text, the same as HTML, and
// in every tenth a large attachment of its own.
func writeMailbox(b *testing.B, messages int) string {
	file := Must(os.Create(filepath.Join(b.TempDir(), "mail.mbox")))
	out := bufio.NewWriter(file)
	text := strings.Repeat("The parcel left our warehouse today and should arrive by Friday, caf=C3=A9.\n", 50)
	markup := strings.Repeat(`<tr><td style="padding:4px"><a href="https://shop.example/">Order</a></td></tr>`+"\n", 100)
	attachment := strings.Repeat("QUJDREVGR0hJSktMTU5PUFFSU1RVVldYWVphYmNkZWZnaGlqa2xtbm9wcXJzdHV2d3h5ejAxMjM0\n", 1_100)
	for i := range messages {
		fmt.Fprintf(out, "From billing@shop.example Mon Jan  1 10:00:00 2024\nMessage-ID: <%d@shop.example>\nDate: %s\n"+
			"From: Billing <billing@shop.example>\nSubject: =?utf-8?q?Order?=\nContent-Type: multipart/mixed; boundary=b\n\n"+
			"--b\nContent-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: quoted-printable\n\n%s--b\nContent-Type: text/html\n\n%s",
			i, time.Unix(1e9+int64(i)*600, 0).Format(time.RFC1123Z), text, markup)
		if i%10 == 0 {
			fmt.Fprintf(out, "--b\nContent-Type: application/pdf; name=invoice.pdf\nContent-Transfer-Encoding: base64\n\n%08d\n%s", i, attachment)
		}
		fmt.Fprint(out, "--b--\n\n")
	}
	Check(out.Flush())
	Check(file.Close())
	return file.Name()
}
