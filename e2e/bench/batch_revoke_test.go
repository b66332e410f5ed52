package bench_test

import (
	"fmt"
	"testing"
	"time"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// BenchmarkBatchRevoke revokes 10,000 local connections in one job, and as many
// with one request each. The job is an ordinary one, provider phase included,
// and runs second, on the daemon that already holds the single revokes' events.
func BenchmarkBatchRevoke(b *testing.B) {
	r, ctx, n := newRig(b), b.Context(), scaled(10_000)
	ids := r.connectMany(n)
	singly := timed(func() {
		for _, id := range ids {
			Must(r.api.RevokeConnection(ctx, id, api.RevokeOptions{}))
		}
	})
	for _, id := range ids {
		Must(r.api.ReactivateConnection(ctx, id))
	}
	org := Must(r.api.Connection(ctx, ids[0])).OrgID

	var job api.Job
	together := timed(func() {
		job = Must(r.api.StartRevokeJob(ctx, api.NewRevokeJob{OrgID: org}))
		for job.Status == api.JobRunning {
			job = Must(r.api.Job(ctx, job.JobID, api.JobQuery{WaitMillis: time.Minute.Milliseconds()}))
		}
	})
	active := Must(r.api.Connections(ctx, api.ConnectionFilter{Status: api.StatusActive, Brief: true}))
	if job.Totals.Revoked != n || len(active.Data) > 0 {
		b.Fatalf("the job revoked %d of %d connections, and left %d active", job.Totals.Revoked, n, len(active.Data))
	}
	if rows := r.Ctl("jobs", "status", job.JobID, "--jq", ".items | length").Stdout; rows != fmt.Sprintln(n) {
		b.Fatalf("pdppctl shows %q rows of %d", rows, n)
	}
	compareTimes(b, together, singly, atMost(0.2))
}
