package bench_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/ingest"
	"pdpp/internal/core/reads"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// fillAudit appends events as the daemon would: mostly reads, and a rare delete.
func fillAudit(r *rig, events int) {
	id := r.connect()
	r.Stop()
	db := Must(controldb.Open(r.Home.ControlDB()))
	Check(db.Upgrade())
	for done := 0; done < events; {
		Check(db.Update(func(tx *controldb.Tx) error {
			conn, _ := controldb.Connections.Get(tx, id)
			for end := min(done+5000, events); done < end; done++ {
				op := reads.OpSearch
				if done%5000 == 0 {
					op = ingest.OpDelete
				}
				c := caller.Caller{Kind: caller.Session, ID: caller.HostID, OrgID: conn.OrgID, RequestID: ids.Long("req"), TraceID: ids.Long("trc")}
				audit.New(c, op, id).About(conn).Append(tx)
			}
			return nil
		}))
	}
	Check(db.Close())
	r.Restart()
}

func BenchmarkMillionAuditEvents(b *testing.B) {
	r, events := newRig(b), scaled(1_000_000)
	fillAudit(r, events)
	b.ReportMetric(float64(Must(os.Stat(r.Home.ControlDB())).Size())/float64(events), "bytes/event")
	owner := r.Client()
	page := func(filter api.AuditFilter) time.Duration {
		return repeat(21, func() time.Duration { return timed(func() { Must(owner.Audit(b.Context(), filter)) }) }).median()
	}
	compareTimes(b, page(api.AuditFilter{Type: "mutation"}), page(api.AuditFilter{}), atMost(10))

	archive := filepath.Join(b.TempDir(), "pdpp.tar.gz")
	for _, args := range [][]string{{"doctor"}, {"backup", archive}, {"restore", archive, "--home", string(testenv.NewHome(b))}} {
		r.Restart()
		cmd := r.Command("pdppctl", args...)
		var took time.Duration
		// VmHWM counts mapped pages too. A child's rusage will not do, since it starts from this process's own peak.
		resident := peakOfField("VmHWM", func() []int { return descendants(os.Getpid()) }, func() {
			took = timed(func() { Must(cmd.Output()) })
		})
		bound(b, args[0]+"-MB", resident, atMost(200))
		b.ReportMetric(took.Seconds(), args[0]+"-s")
	}
}
