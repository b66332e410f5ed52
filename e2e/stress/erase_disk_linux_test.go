package stress_test

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// The store takes no write at all, while control.db still does.
func TestAFullDiskLeavesErasedRecordsHidden(t *testing.T) {
	testenv.Costly(t)
	t.Parallel()
	r, ctx := newRig(t, testenv.Options{}), t.Context()
	id, kept := r.connect("setting", 0), notes{}
	for key := range numbered("bulk", 3000, "") {
		kept[key] = noise(2000)
	}
	Must(r.ingest(id, kept))
	Must(r.ingest(id, numbered("regret", 5, "regretted-marker")))
	var usual unix.Rlimit
	Check(unix.Prlimit(r.PID, unix.RLIMIT_FSIZE, nil, &usual))
	Check(unix.Prlimit(r.PID, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 1 << 20, Max: usual.Max}, nil))

	plan := r.ctl("records", "erase", "regretted-marker", "--dry-run", "--jq", ".plan_id")
	answer := r.Ctl("records", "erase", "regretted-marker", "--yes", "--confirm-id", plan)
	equal(t, "the exit code", answer.Exit, 1)
	for _, words := range []string{"outcome: bytes_pending", "deleted_record_count: 5", "destroyed_key_count: 0", "hidden for good"} {
		equal(t, answer.Stdout+" has "+words, strings.Contains(answer.Stdout, words), true)
	}
	requireHidden := func() {
		t.Helper()
		equal(t, "records exported", len(Must(r.export(id))), len(kept))
		equal(t, "records counted", Must(r.owner.Connection(ctx, id)).RecordCount, int64(len(kept)))
		equal(t, "records found", r.ctl("search", "regretted-marker", "--jq", ".data | length"), "0")
	}
	requireHidden()
	isPending := func(finding api.Finding) bool { return strings.Contains(finding.Message, "pending (storage_full)") }
	equal(t, "the doctor names it", slices.ContainsFunc(Must(r.owner.Doctor(ctx)).Findings, isPending), true)

	r.Kill()
	r.restart()
	requireHidden()
	testenv.Eventually(t, "the receipt of the key", func() bool {
		return Must(r.owner.Audit(ctx, api.AuditFilter{Type: "records.erase"})).Data[0].Data.DestroyedKeyCount == 1
	})
	r.requireErased("regretted-marker")
	equal(t, "blocked", Must(r.ingest(id, numbered("regret", 5, "again"))).RecordsBlocked, 5)
	r.requireHealthy()
}
