// Package schedules makes connections run at intervals. All of a schedule's
// state is its row, so a restart loses nothing and a delete leaves nothing.
package schedules

import (
	"time"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/runs"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of a schedule.
var (
	OpSet    = audit.ConnectionOp("schedule", "set_schedule")
	OpPause  = audit.ConnectionOp("schedule", "pause_schedule")
	OpResume = audit.ConnectionOp("schedule", "resume_schedule")
	OpDelete = audit.ConnectionOp("schedule", "delete_schedule")
)

const maxIntervalSeconds = 366 * 24 * 60 * 60

// Service keeps schedules and, in Run, fires them.
type Service struct {
	db          *controldb.DB
	connections *connections.Service
	runs        *runs.Service
	clock       wallclock.Clock
	alarm       *wallclock.Alarm
	// heldUntil postpones, by connection, a run that could not be started. It is
	// in memory because the usual cause is a disk that takes no writes.
	heldUntil map[string]time.Time
}

// New returns the service.
func New(db *controldb.DB, conns *connections.Service, running *runs.Service, clock wallclock.Clock) *Service {
	return &Service{db: db, connections: conns, runs: running, clock: clock, alarm: wallclock.NewAlarm(clock), heldUntil: map[string]time.Time{}}
}

// Wake has the scheduler look again once tx has committed.
func (s *Service) Wake(tx *controldb.Tx, _ controldb.Connection) error {
	tx.AfterCommit(s.alarm.Ring)
	return nil
}

// SetRefusal says why a connection cannot be given a schedule.
func SetRefusal(view connections.View) *api.Error { return runs.CollectRefusal(view) }

// ManageRefusal says why a connection has no schedule to pause, resume or delete.
func ManageRefusal(view connections.View) *api.Error {
	if refusal := connections.InactiveRefusal(view.Connection); refusal != nil {
		return refusal
	}
	return ShowRefusal(view)
}

// ShowRefusal says that a connection has no schedule, if so.
func ShowRefusal(view connections.View) *api.Error {
	if view.Schedule != nil {
		return nil
	}
	return api.Errorf(api.CodeNotFound, "Connection %s has no schedule.", view.ID).Next("pdppctl connections schedule set %s --every 6h", view.ID)
}

// Get returns a connection's schedule, which a revoke keeps.
func (s *Service) Get(c caller.Caller, id string) (api.Schedule, error) {
	view, err := s.connections.View(c, id)
	if err != nil {
		return api.Schedule{}, err
	}
	if refusal := ShowRefusal(view); refusal != nil {
		return api.Schedule{}, refusal
	}
	return *view.DescribeSchedule(), nil
}

// Set makes or replaces a schedule. A new one is due at once; a changed one
// counts from its last run.
func (s *Service) Set(c caller.Caller, id string, req api.SetSchedule) (api.Schedule, error) {
	if req.IntervalSeconds < 1 || req.IntervalSeconds > maxIntervalSeconds {
		return api.Schedule{}, api.Invalid("interval_seconds", "The interval must be from one second to 366 days.")
	}
	if req.JitterSeconds < 0 || req.JitterSeconds > maxIntervalSeconds {
		return api.Schedule{}, api.Invalid("jitter_seconds", "The jitter must be from nothing to 366 days.")
	}
	return s.change(c, id, OpSet, SetRefusal, func(schedule *controldb.Schedule, now time.Time) {
		schedule.IntervalSeconds, schedule.JitterSeconds = req.IntervalSeconds, req.JitterSeconds
		schedule.Enabled = req.Enabled == nil || *req.Enabled
		restart(schedule, now)
	})
}

// Pause stops a schedule from starting runs. A run in progress goes on.
func (s *Service) Pause(c caller.Caller, id string) (api.Schedule, error) {
	return s.change(c, id, OpPause, ManageRefusal, func(schedule *controldb.Schedule, _ time.Time) { schedule.Enabled = false })
}

// Resume undoes Pause. If a run fell due meanwhile, one starts at once.
func (s *Service) Resume(c caller.Caller, id string) (api.Schedule, error) {
	return s.change(c, id, OpResume, ManageRefusal, func(schedule *controldb.Schedule, now time.Time) {
		if !schedule.Enabled {
			schedule.Enabled = true
			restart(schedule, now)
		}
	})
}

// Delete removes a schedule. A run in progress goes on.
func (s *Service) Delete(c caller.Caller, id string) error {
	return s.audited(c, id, OpDelete, ManageRefusal, func(tx *controldb.Tx, _ connections.View) { controldb.Schedules.Delete(tx, id) })
}

type refusalFunc func(connections.View) *api.Error

func (s *Service) change(c caller.Caller, id string, op audit.Op, refuse refusalFunc, edit func(*controldb.Schedule, time.Time)) (out api.Schedule, err error) {
	err = s.audited(c, id, op, refuse, func(tx *controldb.Tx, view connections.View) {
		now := s.clock.Now()
		if view.Schedule == nil {
			view.Schedule = &controldb.Schedule{CreatedAt: now}
		}
		view.Schedule.UpdatedAt = now
		edit(view.Schedule, now)
		controldb.Schedules.Put(tx, id, *view.Schedule)
		tx.AfterCommit(s.alarm.Ring)
		out = *view.DescribeSchedule()
	})
	return out, err
}

func (s *Service) audited(c caller.Caller, id string, op audit.Op, refuse refusalFunc, apply func(*controldb.Tx, connections.View)) error {
	update := s.db.Update
	if op == OpPause || op == OpDelete {
		update = s.db.Urgent // a schedule may be what is filling the disk
	}
	return update(func(tx *controldb.Tx) error {
		conn, err := connections.Find(tx, c, id)
		if err != nil {
			return err
		}
		view, err := s.connections.ViewOf(tx, conn)
		if err != nil {
			return err
		}
		if refusal := refuse(view); refusal != nil {
			return refusal
		}
		apply(tx, view)
		audit.New(c, op, id).About(conn).Append(tx)
		return nil
	})
}
