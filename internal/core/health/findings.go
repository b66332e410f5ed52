package health

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pdpp/internal/core/runs"
	"pdpp/internal/core/runs/supervisor"
	"pdpp/internal/domain/walk"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// findings runs every check. Of two equally grave findings the earlier leads,
// so causes come before the failed run that they explain.
func (f facts) findings() []api.HealthFinding {
	all := []api.HealthFinding{}
	for _, check := range []func() *api.HealthFinding{
		f.unreadable, f.credentialEnded, f.sourceMissing, f.question, f.failure, f.collectorStuck, f.collectorGap, f.incomplete, f.behind, f.nothingYet, f.paused,
	} {
		if found := check(); found != nil {
			all = append(all, *found)
		}
	}
	return all
}

func finding(state api.HealthState, code string, remedy *api.Recovery, format string, args ...any) *api.HealthFinding {
	return &api.HealthFinding{State: state, Code: code, Recovery: remedy, Message: fmt.Sprintf(format, args...)}
}

func remedy(action, format string, args ...any) *api.Recovery {
	return &api.Recovery{Action: action, NextStep: "pdppctl " + fmt.Sprintf(format, args...)}
}

func (f facts) runAgain() *api.Recovery {
	return remedy("run_connection", "connections run %s", f.view.ID)
}

func readLogs(runID string) *api.Recovery { return remedy("read_logs", "runs logs %s", runID) }

func checkStorage() *api.Recovery { return remedy("check_storage", "doctor") }

// newCredential signs in again, or names the secret that the connection holds,
// or else the one that its connector asks for.
func (f facts) newCredential() *api.Recovery {
	if f.credential != nil && f.credential.Kind == connector.AuthOAuth {
		return remedy("refresh_credentials", "connections login %s", f.view.ID)
	}
	names := slices.Sorted(maps.Keys(f.config.Secrets))
	for _, input := range f.view.Connector.Inputs() {
		if input.Secret {
			names = append(names, input.Name)
		}
	}
	return remedy("refresh_credentials", "connections set %s --secret %s=env:VAR", f.view.ID, append(names, "NAME")[0])
}

func (f facts) unreadable() *api.HealthFinding {
	if f.configErr == nil {
		return nil
	}
	code, fix := api.CodeOf(f.configErr), checkStorage()
	if coded, ok := errors.AsType[*api.Error](f.configErr); ok && code == api.CodeCredentialUnusable {
		fix = &api.Recovery{Action: "refresh_credentials", NextStep: cmp.Or(coded.NextStep, f.newCredential().NextStep)}
	}
	return finding(api.HealthBlocked, string(code), fix, "%v", f.configErr)
}

func (f facts) credentialEnded() *api.HealthFinding {
	if f.credential == nil || f.credential.Live {
		return nil
	}
	return finding(api.HealthBlocked, "credential_ended", f.newCredential(), "The provider no longer accepts this connection's credential.")
}

// sourceMissing is grave only if a run is expected: an export is often thrown
// away once it has been imported.
func (f facts) sourceMissing() *api.HealthFinding {
	if !f.collected() {
		return nil
	}
	// Whether a file exists is not told to those who may not name it.
	if refusal, ok := errors.AsType[*api.Error](f.pathErr); ok && refusal.Code == api.CodePathNotAllowed {
		return finding(api.HealthBlocked, string(refusal.Code), &api.Recovery{Action: "change_settings", NextStep: refusal.NextStep}, "%s", refusal.Message)
	}
	state := api.HealthBlocked
	if f.failed == nil && f.lastSuccess != nil && !f.scheduled() {
		state = api.HealthIdle
	}
	for _, name := range slices.Sorted(maps.Keys(f.config.Settings)) {
		input, _ := f.view.Connector.Input(name)
		for _, path := range walk.Paths(f.config.Settings[name]) {
			if !input.Path || !filepath.IsAbs(path) {
				continue
			}
			if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
				return finding(state, "source_missing", remedy("change_settings", "connections set %s --set %s=PATH", f.view.ID, name),
					"The setting %s names %s, which is not there. The records already collected are kept.", name, path)
			}
		}
	}
	return nil
}

func (f facts) scheduled() bool { return f.view.Schedule != nil && f.view.Schedule.Enabled }

func (f facts) question() *api.HealthFinding {
	if f.active == nil || f.active.Interaction == nil {
		return nil
	}
	return finding(api.HealthNeedsAttention, "waiting_for_answer", remedy("answer_run", "runs answer %s", f.active.RunID),
		"Run %s is waiting for an answer: %s", f.active.RunID, f.active.Interaction.Message)
}

var storageFaults = []api.Code{api.CodeStorageFull, api.CodeStorageFailed, api.CodeStoreCorrupt, api.CodeStoreKeyMissing, api.CodeStoreTooNew}

func (f facts) failure() *api.HealthFinding {
	if f.failed == nil {
		return nil
	}
	cause := f.failed.Failure
	what, advice := cause.Message, ""
	if cause.Reason == string(api.CodeCredentialUnusable) { // the daemon's own words, never a connector's
		what, advice, _ = strings.Cut(what, " Next: ")
	}
	what = fmt.Sprintf("Run %s failed: %s", f.failed.RunID, cmp.Or(what, cause.Reason))
	if !strings.HasSuffix(what, ".") {
		what += "."
	}
	state, fix := api.HealthNeedsAttention, readLogs(f.failed.RunID)
	schedule := f.view.DescribeSchedule()
	switch {
	case slices.Contains(storageFaults, api.Code(cause.Reason)):
		state, fix = api.HealthBlocked, checkStorage()
	case cause.RecoveryHint == "refresh_credentials":
		state, fix = api.HealthBlocked, f.newCredential()
		fix.NextStep = cmp.Or(advice, fix.NextStep)
	case cause.Reason == supervisor.ReasonStartFailed || cause.Reason == supervisor.ReasonBindingUnmet || cause.RecoveryHint == "retry_on_connector_upgrade":
		state, fix = api.HealthBlocked, remedy("update_connector", "connectors show %s", f.view.ConnectorKey)
	case !cause.Retryable:
	case !f.scheduled():
		state, fix = api.HealthDegraded, f.runAgain()
	case !schedule.HumanAttentionNeeded:
		state, fix = api.HealthCoolingOff, f.runAgain()
	}
	if schedule != nil && schedule.ConsecutiveFailures > 1 {
		what += fmt.Sprintf(" That makes %d scheduled runs in a row.", schedule.ConsecutiveFailures)
	}
	if changed := f.view.UpdatedAt.After(*f.failed.CompletedAt); changed && fix.Action == "refresh_credentials" {
		state, fix = api.HealthNeedsAttention, f.runAgain()
		what += " The connection has been changed since; a run will show whether that helped."
	}
	return finding(state, cmp.Or(cause.Code, cause.Reason), fix, "%s", what)
}

func (f facts) incomplete() *api.HealthFinding {
	if f.coverage() != "partial" {
		return nil
	}
	run := f.lastSuccess
	return finding(api.HealthDegraded, "incomplete", readLogs(run.ID),
		"Run %s left some things out (%d skipped, %d rejected).", run.ID, run.Counts.SkipCount, run.Counts.RecordsRejected)
}

func (f facts) behind() *api.HealthFinding {
	if f.freshness() != stale {
		return nil
	}
	fix := f.runAgain()
	if f.active != nil {
		fix = remedy("follow_run", "runs show %s", f.active.RunID)
	}
	return finding(api.HealthDegraded, stale, fix, "No run has succeeded for more than twice the schedule's interval.")
}

func (f facts) nothingYet() *api.HealthFinding {
	if f.lastSuccessAt() != nil || f.failed != nil {
		return nil
	}
	if refusal := runs.CollectRefusal(f.view); refusal != nil {
		return finding(api.HealthIdle, "no_records_yet", &api.Recovery{Action: "send_records", NextStep: refusal.NextStep}, "No records have been sent to it yet.")
	}
	if f.active != nil {
		return finding(api.HealthIdle, "first_run_active", remedy("follow_run", "runs show %s", f.active.RunID), "Its first run has not finished yet.")
	}
	return finding(api.HealthIdle, "never_run", f.runAgain(), "It has not completed a run yet.")
}

func (f facts) paused() *api.HealthFinding {
	if f.view.Schedule == nil || f.scheduled() {
		return nil
	}
	return finding(api.HealthIdle, "schedule_paused", remedy("resume_schedule", "connections schedule resume %s", f.view.ID), "Its schedule is paused.")
}
