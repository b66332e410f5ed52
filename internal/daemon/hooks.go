package daemon

import (
	"context"
	"errors"

	"pdpp/internal/core/backup"
	"pdpp/internal/core/collector"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/credentials"
	"pdpp/internal/core/devices"
	"pdpp/internal/core/erase"
	"pdpp/internal/core/events"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/runs"
	"pdpp/internal/core/schedules"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// setHooks lists all that one package does when something happens in another.
// The hooks of a list run in order, inside the transaction that makes the change.
func (d *daemon) setHooks() {
	hooks := &d.connections.Hooks

	// A revoke sets the status and appends its audit event, and then:
	hooks.Revoked = []connections.Hook{
		credentials.MarkSignIn,
		d.events.Announce(api.EventConnectionRevoked),
	}
	// Once that has committed it stops the run and, if asked, ends the credential at its provider.
	d.connections.Runs = d.runs
	d.connections.Provider = d.credentials

	hooks.Reactivated = []connections.Hook{
		credentials.MarkSignIn,
		d.schedules.Wake,
		d.events.Announce(api.EventConnectionReactivated),
	}

	// A delete makes a plan, which is also its preview.
	hooks.Planned = []connections.PlanHook{
		grants.NameInPlan,
	}
	// It removes the connection's row and those that depend on it, marks its files for erasure, and then:
	hooks.Cascade = deleteCascade()
	hooks.Deleted = []connections.Hook{
		d.credentials.ForgetSignIn,
		d.verify.Forget,
		d.events.Announce(api.EventConnectionDeleted),
	}
	// It appends its audit event, commits, destroys the key, and overwrites what was not sealed.
	// Last it overwrites the connection's key in each keyring within reach.
	d.connections.Backups = d.backups
	d.doctor.RetryErasures = func() {
		d.connections.RetryPendingKeys()
		d.backups.FinishErasures()
	}

	// An erasure by query commits once for all its connections. Then it removes the records and
	// what quotes them, and rewrites each store. Whatever comes in afterwards is screened.
	d.erase.Hooks = erase.Hooks{
		Committed: []connections.Hook{d.verify.Forget},
		Scrubs:    []erase.Scrub{d.runs.ForgetMessages, d.grants.ForgetErased, collector.ForgetDetails},
		Traces:    []func(*vault.Store) bool{runs.HasCheckpoints, collector.HasCursors},
		Keyrings:  d.backups.Holding,
	}
	d.runs.Screens, d.ingest.Screens = d.rules, d.rules
	hooks.Copied = []connections.Hook{
		d.erase.PassOverCopy,
	}

	hooks.Changed = []connections.ChangeHook{
		d.events.RecordsChanged,
	}
	d.runs.Credential = d.credentials.AddToRun
	d.runs.Ended = append(d.runs.Ended, d.schedules.RunEnded, d.verify.RunEnded, d.trimmer.runEnded)
	d.grants.Revoked = append(d.grants.Revoked, d.events.GrantRevoked)
	d.batchRevoke.DeletingProject = d.issued.DeletingProject
	d.deviceFlow.EndGrants = d.grants.EndClient
}

// deleteCascade is what a delete does to the other tables. A restore runs it too, for a
// connection that was deleted after the backup.
func deleteCascade() []connections.Hook {
	return []connections.Hook{
		runs.DropHistory,
		schedules.Drop,
		credentials.DropSignIn,
		devices.Unlink,
		events.DropQueued,
		erase.DropPending,
		backup.MarkKeyrings,
	}
}

// beforeOpening is the first step of start-up. The home is locked and no store is open.
func (d *daemon) beforeOpening() error { return backup.Finish(d.opts.Home) }

// beforeServing finishes what the last daemon left undone, before any request.
func (d *daemon) beforeServing() error {
	if err := d.db.Upgrade(); err != nil {
		return err
	}
	d.backups.FinishErasures()
	return errors.Join(
		d.connections.FinishErasures(),
		d.erase.Recover(),
		d.runs.Recover(),
		d.ingest.Recover(),
		d.intents.Resume(),
		d.issued.TraceOld(),
	)
}

// workers start with the listeners, and return when their context ends.
func (d *daemon) workers() []func(context.Context) {
	return []func(context.Context){
		d.connections.KeepTidy,
		d.connections.DestroyPendingKeys,
		d.erase.Finish,
		d.erase.RunRules,
		d.backups.Run,
		d.credentials.Run,
		d.batchRevoke.Run,
		d.schedules.Run,
		d.events.Run,
		d.intents.Run,
		d.reportStrays,
	}
}
