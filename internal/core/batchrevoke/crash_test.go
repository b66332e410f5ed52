package batchrevoke_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

var crashable = testenv.Options{Tags: []string{"crashpoints"}}

// crashAt deletes the project with revoke_on_delete on a daemon that dies at the
// point, lets meanwhile at its files, restarts it, and returns the jobs that there are then.
func (r *rig) crashAt(point string, meanwhile ...func()) []api.Job {
	r.t.Helper()
	r.Env = []string{"PDPP_CRASH_AT=" + point}
	r.Restart()
	_, _ = r.Client().DeleteProject(r.t.Context(), r.work, api.ScopeDeleteOptions{RevokeOnDelete: true}) // the answer may be lost
	r.Wait()
	for _, change := range meanwhile {
		change()
	}
	r.Env = nil
	r.Restart()
	return Must(r.Client().Jobs(r.t.Context(), api.JobFilter{})).Data
}

// wantOnce requires one row for each connection, and one revoke event that the row names.
func (r *rig) wantOnce(job api.Job, ids []string) {
	r.t.Helper()
	equal(r.t, "the rows' connections", connectionIDs(job), ids)
	events := map[string][]string{}
	for _, event := range r.events("owner_agent.connection.revoke") {
		events[event.ObjectID] = append(events[event.ObjectID], event.EventID+" "+event.Status+" "+event.Data.JobID)
	}
	want := map[string][]string{}
	for _, row := range job.Items {
		want[row.ConnectionID] = []string{row.AuditEventID + " succeeded " + job.JobID}
	}
	equal(r.t, "revoke events", events, want)
	for _, once := range []string{"job.started", "job.completed", "project.deleted"} {
		equal(r.t, once+" events", len(r.events(once)), 1)
	}
}

func (r *rig) events(eventType string) []api.AuditEvent {
	return Must(r.Client().Audit(r.t.Context(), api.AuditFilter{Type: eventType, Page: api.Page{Limit: 1000}})).Data
}

func TestAJobCompletesAfterAKillAtAnyPoint(t *testing.T) {
	for _, point := range []string{
		"job.after_start", "job.in_batch", "revoke.before_commit", "revoke.after_commit", "job.after_batch", "job.after_local",
		"job.after_provider_call", "job.after_provider_row", "job.before_complete", "job.after_complete",
	} {
		t.Run(point, func(t *testing.T) {
			r := newRig(t, crashable)
			ids, home := slices.Concat(r.local("work", 2), r.signedIn(r.config, 5)), r.local("", 1)
			jobs := r.crashAt(point)
			equal(t, "jobs", len(jobs), 1)
			job := r.finished(jobs[0].JobID)
			// A token that ended just before the kill is found dead the second time.
			ended := job.Totals.Provider[api.ProviderRevoked] + job.Totals.Provider[api.ProviderAlreadyInvalid]
			equal(t, "revoked here, and ended at the provider", []int{job.Totals.Revoked, ended}, []int{7, 5})
			r.wantOnce(job, ids)
			equal(t, "active", r.active(), home)
			equal(t, "live grants", r.provider.LiveGrants(), 0)
		})
	}
}

func TestAKillBeforeTheJobIsStoredChangesNothing(t *testing.T) {
	r := newRig(t, crashable)
	ids := r.local("work", 1)
	equal(t, "jobs", len(r.crashAt("job.before_start")), 0)
	ids = append(ids, r.local("work", 1)...) // the project is not left half deleted
	equal(t, "active", r.active(), ids)
}

func TestAJobResumesBetweenBatches(t *testing.T) {
	r := newRig(t, crashable)
	ids := r.local("work", 510)
	job := r.finished(r.crashAt("job.after_batch")[0].JobID)
	r.wantRows(job, rows{"revoked": len(ids)})
	r.wantOnce(job, ids)
	if events := r.events("owner_agent.connection.revoke"); events[0].OccurredAt.Equal(events[len(events)-1].OccurredAt) {
		t.Error("one batch took all the connections, so nothing was resumed")
	}
}

func TestDamageFailsOnlyItsOwnRows(t *testing.T) {
	r := newRig(t, testenv.Options{Tags: crashable.Tags, NoDoctor: true})
	local, shop := r.local("work", 5), r.signedIn(r.config, 2)
	jobs := r.crashAt("job.after_start", func() {
		db := Must(bolt.Open(r.Home.ControlDB(), 0o600, nil))
		Check(errors.Join(
			db.Update(func(tx *bolt.Tx) error { return tx.Bucket([]byte("connections")).Put([]byte(local[2]), []byte("junk")) }),
			db.Close(),
			os.WriteFile(filepath.Join(r.Home.Connections(), shop[0], "data.db"), []byte("junk"), 0o600)))
	})
	job := r.finished(jobs[0].JobID)
	r.wantRows(job, rows{"revoked": 4, "revoked revoked": 1, "failed store_corrupt": 1, "failed failed store_corrupt": 1})
	equal(t, "the rows' connections", connectionIDs(job), slices.Concat(local, shop))
	equal(t, "deleted", job.ScopeDeleted, false)
}
