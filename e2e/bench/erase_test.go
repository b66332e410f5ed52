package bench_test

import (
	"bytes"
	"fmt"
	"sync"
	"testing"
	"time"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// firstDay is when generated mail begins. A message follows every ten minutes.
var firstDay = time.Unix(1e9, 0).UTC()

// oldest is the query for about the first n messages.
func oldest(n int) string {
	return "before:" + firstDay.Add(time.Duration(n)*10*time.Minute).Format(time.DateOnly)
}

func (r *rig) erase(request api.EraseRequest) api.RecordErasure {
	request.ConfirmID = Must(r.api.PreviewErase(r.b.Context(), request)).PlanID
	return Must(r.api.Erase(r.b.Context(), request))
}

// eraseAgainstPurge times whole commands, each until the search index is whole again, since a purge waits for that.
func eraseAgainstPurge(b *testing.B, query func(r *rig, id string, tenth int) string) {
	r, messages := newRig(b), scaled(100_000)
	id := r.awaitIndex(r.importMail(everydayMail(messages).file(r), messages, true))
	purged := repeat(3, func() time.Duration {
		key := Must(r.api.Records(b.Context(), id, api.RecordFilter{Page: api.Page{Limit: 1}})).Data[0].ID
		return timed(func() {
			Must(r.Command("pdppctl", "records", "delete", id, "messages", key, "--purge", "--yes", "--confirm-id", key).Output())
			r.awaitIndex(id)
		})
	})
	text := query(r, id, messages/10)
	plan := Must(r.api.PreviewErase(b.Context(), api.EraseRequest{Query: text}))
	erase := r.Command("pdppctl", "records", "erase", text, "--yes", "--confirm-id", plan.PlanID)
	erase.Env = append(erase.Env, "TZ=UTC")
	var answered time.Duration
	erased := timed(func() {
		answered = timed(func() { Must(erase.Output()) })
		r.awaitIndex(id)
	})
	b.ReportMetric(float64(plan.RecordCount), "erased")
	b.ReportMetric(answered.Seconds(), "answered-s")
	compareTimes(b, erased, purged.median(), atMost(1.5))
}

func BenchmarkEraseOldestTenthAgainstPurge(b *testing.B) {
	eraseAgainstPurge(b, func(_ *rig, _ string, tenth int) string { return oldest(tenth) })
}

// A person's mail lies among everyone's, so nearly every group of originals is sealed again.
func BenchmarkEraseScatteredTenthAgainstPurge(b *testing.B) {
	eraseAgainstPurge(b, func(r *rig, _ string, tenth int) string {
		best, off := "", int64(tenth)
		for n := range 10 {
			query := fmt.Sprintf("from:%s@%s.example", vocabulary()[2000+n], vocabulary()[9000+n])
			count := Must(r.api.PreviewErase(b.Context(), api.EraseRequest{Query: query})).RecordCount
			if by := max(count-int64(tenth), int64(tenth)-count); by < off {
				best, off = query, by
			}
		}
		return best
	})
}

func BenchmarkImportPastBlockedKeysAndRules(b *testing.B) {
	plain, screened, messages := newRig(b), newRig(b), scaled(30_000)
	path := everydayMail(messages).file(plain)
	for i := range 8 {
		screened.erase(api.EraseRequest{Query: fmt.Sprintf("with:nobody%d@elsewhere.example", i), Always: true})
	}
	screened.erase(api.EraseRequest{Query: "label:spam", Always: true})
	screened.erase(api.EraseRequest{Query: "older_than:70y", Always: true})
	var took [2]timings
	for range 3 {
		for i, r := range []*rig{screened, plain} {
			id := Must(r.api.AddConnection(b.Context(), api.NewConnection{ConnectorID: "mbox", Settings: map[string]string{"path": path}})).ConnectionID
			if r == screened {
				r.block(id, scaled(100_000))
			}
			took[i] = append(took[i], timed(func() {
				run := Must(r.api.WaitRun(b.Context(), Must(r.api.StartRun(b.Context(), id, api.RunOptions{})).RunID, time.Minute))
				if run.RecordsNew != int64(messages) {
					b.Fatalf("the run stored %d of %d messages", run.RecordsNew, messages)
				}
			}))
			Must(r.api.DeleteConnection(b.Context(), r.awaitIndex(id), api.DeleteOptions{}))
		}
	}
	compareTimes(b, took[0].median(), took[1].median(), atMost(1.3))
}

// block leaves a connection with the keys of so many erased messages.
func (r *rig) block(id string, keys int) {
	var lines bytes.Buffer
	for i := range keys {
		fmt.Fprintf(&lines, `{"key":"gone%d","data":{"id":"gone%[1]d","subject":"regretted"}}`+"\n", i)
	}
	Must(r.api.Ingest(r.b.Context(), api.IngestTarget{ConnectionID: id}, "messages", &lines))
	if erased := r.erase(api.EraseRequest{Query: "subject:=regretted", ConnectionIDs: []string{id}}).DeletedRecordCount; erased != int64(keys) {
		r.b.Fatalf("blocked %d of %d keys", erased, keys)
	}
}

// BenchmarkEraseHalfOfAMillion reads the newest page throughout, and reports the longest wait for it.
func BenchmarkEraseHalfOfAMillion(b *testing.B) {
	r, messages := newRig(b), scaled(1_000_000)
	path, _ := r.mailbox(1, messages, 100)
	id := r.awaitIndex(r.importMail(path, messages, true))
	r.Restart() // so that the import's heap is not counted
	r.api = r.BearerClient()
	var waits timings
	var reading sync.WaitGroup
	done := make(chan struct{})
	reading.Go(func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(50 * time.Millisecond):
				waits = append(waits, timed(func() { Must(r.api.Records(b.Context(), id, api.RecordFilter{Page: api.Page{Limit: 20}})) }))
			}
		}
	})
	var erasure api.RecordErasure
	var took time.Duration
	peak := r.peakMemory(func() { took = timed(func() { erasure = r.erase(api.EraseRequest{Query: oldest(messages / 2)}) }) })
	close(done)
	reading.Wait()
	b.ReportMetric(float64(erasure.DeletedRecordCount), "erased")
	b.ReportMetric(took.Seconds(), "erase-s")
	b.ReportMetric(float64(waits.percentile(100).Milliseconds()), "slowest-read-ms")
	bound(b, "MB", peak, atMost(250))
}
