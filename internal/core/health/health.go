// Package health works out why a connection is unhealthy, and what its
// owner can do. It looks only at this machine and asks no provider.
package health

import (
	"cmp"
	"log/slog"
	"slices"
	"time"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/collector"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/runs"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// OpInspect is the event of reading a connection's diagnostics.
var OpInspect = audit.ConnectionOp("inspect", "inspect_diagnostics")

// Service diagnoses connections.
type Service struct {
	db          *controldb.DB
	connections *connections.Service
	runs        *runs.Service
	clock       wallclock.Clock
}

// New returns the service.
func New(db *controldb.DB, conns *connections.Service, running *runs.Service, clock wallclock.Clock) *Service {
	return &Service{db: db, connections: conns, runs: running, clock: clock}
}

// Refusal says why a connection cannot be diagnosed.
func Refusal(view connections.View) *api.Error { return connections.InactiveRefusal(view.Connection) }

// Inspect is Examine, recorded in the audit log. A disk too full to take the
// event must not hide the diagnosis that says so.
func (s *Service) Inspect(c caller.Caller, id string) (api.Diagnostics, error) {
	found, err := s.gather(c, id)
	if err != nil {
		return api.Diagnostics{}, err
	}
	err = s.db.Update(func(tx *controldb.Tx) error {
		audit.New(c, OpInspect, id).About(found.view.Connection).Append(tx)
		return nil
	})
	if err != nil {
		slog.Warn("an inspection could not be audited", "request_id", c.RequestID, "error", err)
	}
	return found.diagnose(), nil
}

// Examine diagnoses a connection and changes nothing.
func (s *Service) Examine(c caller.Caller, id string) (api.Diagnostics, error) {
	found, err := s.gather(c, id)
	if err != nil {
		return api.Diagnostics{}, err
	}
	return found.diagnose(), nil
}

// facts is all that a diagnosis rests on.
type facts struct {
	now  time.Time
	view connections.View
	// lastSuccess is the newest run that succeeded.
	lastSuccess *controldb.Run
	// failed is the newest run that ended by itself, if it failed. A cancel
	// neither causes nor cures a fault.
	failed *api.Run
	active *api.Run
	config connections.Config
	// configErr is why the store or its secrets could not be read.
	configErr error
	// pathErr is why a run would be refused its paths.
	pathErr    error
	credential *api.CredentialStanding
	collector  collector.Status
}

func (s *Service) gather(c caller.Caller, id string) (f facts, err error) {
	f.now = s.clock.Now()
	var failedID string
	err = s.db.View(func(tx *controldb.Tx) error {
		conn, err := connections.Find(tx, c, id)
		if err != nil {
			return err
		}
		if f.view, err = s.connections.ViewOf(tx, conn); err != nil {
			return err
		}
		if refusal := Refusal(f.view); refusal != nil {
			return refusal
		}
		for _, run := range tx.RunHistory(id, "") {
			if run.Trigger == api.TriggerVerify {
				continue
			}
			if run.Status == api.RunSucceeded {
				f.lastSuccess = &run
				break
			}
			if run.Status == api.RunFailed {
				failedID = cmp.Or(failedID, run.ID)
			}
		}
		return nil
	})
	if err != nil {
		return f, err
	}
	f.failed, f.active = s.run(c, failedID), s.run(c, f.view.ActiveRunID)
	if f.config, f.configErr = s.connections.Config(id); f.configErr == nil {
		f.credential, f.configErr = s.connections.Provider.Standing(f.view.Connection)
	}
	_, f.pathErr = s.connections.CheckRunPaths(f.view.Connection, f.view.Connector, f.config)
	if f.configErr == nil {
		f.collector, f.configErr = collector.StatusOf(s.connections, f.view.Connection)
	}
	if api.CodeOf(f.configErr) == api.CodeConnectionNotFound {
		return f, f.configErr
	}
	return f, nil
}

func (s *Service) run(c caller.Caller, id string) *api.Run {
	if run, err := s.runs.Get(c, id); err == nil {
		return &run
	}
	return nil
}

var gravity = []api.HealthState{api.HealthBlocked, api.HealthNeedsAttention, api.HealthCoolingOff, api.HealthDegraded, api.HealthIdle}

var verdicts = map[api.HealthState]string{
	api.HealthBlocked: "Blocked.", api.HealthNeedsAttention: "Needs attention.", api.HealthCoolingOff: "Waiting to try again.",
	api.HealthDegraded: "Degraded.", api.HealthIdle: "Idle.",
}

func (f facts) diagnose() api.Diagnostics {
	conn, freshness := f.view.Describe(), f.freshness()
	out := api.Diagnostics{
		Object: "owner_connection_diagnostics", ConnectionIDs: conn.ConnectionIDs, DisplayName: conn.DisplayName,
		LastIngestAt: conn.LastIngestAt, LastRun: conn.LastRun, Schedule: conn.Schedule,
		Freshness: api.DataFreshness{Status: freshness}, Findings: f.findings(),
		RenderedVerdict: "Healthy. Nothing needs doing.",
		Health: api.ConnectionHealth{
			State: api.HealthHealthy, LastSuccessAt: f.lastSuccessAt(),
			Axes:   api.HealthAxes{Coverage: f.coverage(), Freshness: freshness, Attention: "none"},
			Badges: api.HealthBadges{Stale: freshness == stale, Syncing: conn.ActiveRunID != ""},
		},
	}
	if conn.ActiveRunID != "" {
		out.ActiveRunID = &conn.ActiveRunID
	}
	if f.lastSuccess != nil {
		out.LastSuccessfulRun = f.lastSuccess.Summary()
	}
	if conn.Schedule != nil {
		out.Health.NextAttemptAt = conn.Schedule.NextDueAt
	}
	slices.SortStableFunc(out.Findings, func(a, b api.HealthFinding) int {
		return slices.Index(gravity, a.State) - slices.Index(gravity, b.State)
	})
	if len(out.Findings) > 0 {
		worst := out.Findings[0]
		out.Health.State, out.Health.ReasonCode, out.Recovery = worst.State, &worst.Code, worst.Recovery
		out.RenderedVerdict = verdicts[worst.State] + " " + worst.Message
	}
	if out.Health.State == api.HealthBlocked || out.Health.State == api.HealthNeedsAttention {
		out.Health.Axes.Attention = "open"
	}
	return out
}

// collected reports whether the daemon runs the connection, as against being sent its records.
func (f facts) collected() bool { return runs.CollectRefusal(f.view) == nil }

func (f facts) lastSuccessAt() *time.Time {
	switch {
	case !f.collected():
		return f.view.Describe().LastIngestAt
	case f.lastSuccess != nil:
		return f.lastSuccess.CompletedAt
	case f.view.Schedule != nil: // the run itself may have left the history
		return f.view.Schedule.LastSuccessfulAt
	}
	return nil
}

const (
	current = "current"
	stale   = "stale"
	unknown = "unknown"
	// staleGrace allows for the length of a run, and its wait for a turn.
	staleGrace = 10 * time.Minute
)

func (f facts) freshness() string {
	schedule, last := f.view.Schedule, f.lastSuccessAt()
	if schedule == nil || !schedule.Enabled || last == nil {
		return unknown
	}
	if f.now.Sub(*last) > 2*time.Duration(schedule.IntervalSeconds+schedule.JitterSeconds)*time.Second+staleGrace {
		return stale
	}
	return current
}

func (f facts) coverage() string {
	switch {
	case f.lastSuccess == nil:
		return unknown
	case f.lastSuccess.Counts.SkipCount+f.lastSuccess.Counts.RecordsRejected > f.lastSuccess.Counts.HarmlessSkips:
		return "partial"
	}
	return "complete"
}
