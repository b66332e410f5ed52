package schedules

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"time"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/core/runs"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

const (
	// MaxConcurrentRuns caps scheduled runs. Runs started by hand are not counted.
	MaxConcurrentRuns = 4
	// rescanEvery picks up what rings no alarm, such as a reinstalled connector.
	rescanEvery = 10 * time.Minute
)

// Run fires schedules until ctx ends.
func (s *Service) Run(ctx context.Context) {
	for s.alarm.Wait(ctx, s.fireDue(ctx)) {
	}
}

type dueRun struct {
	connectionID, orgID string
	since               time.Time
}

// fireDue starts the runs that have been due longest, as far as the cap allows,
// and returns when to look again. The end of a run rings the alarm sooner.
func (s *Service) fireDue(ctx context.Context) (next time.Time) {
	now := s.clock.Now()
	maps.DeleteFunc(s.heldUntil, func(_ string, until time.Time) bool { return !until.After(now) || until.Sub(now) > retryPause })
	var due []dueRun
	var free int
	err := s.db.View(func(tx *controldb.Tx) error {
		if free, next = MaxConcurrentRuns-activeScheduledRuns(tx), now.Add(rescanEvery); free > 0 {
			due, next = s.findDue(tx, now)
		}
		return nil
	})
	if err != nil {
		slog.Error("the schedules cannot be read", "error", err)
		return now.Add(retryPause)
	}
	for _, run := range due {
		if free == 0 || ctx.Err() != nil {
			break
		}
		switch err := s.fire(run); {
		case err == nil:
			free--
		case !overtaken(err):
			slog.Warn("a scheduled run could not start", "connection_id", run.connectionID, "code", api.CodeOf(err))
			s.heldUntil[run.connectionID] = now.Add(retryPause)
			next = wallclock.Earlier(next, now.Add(retryPause))
		}
	}
	return next
}

func activeScheduledRuns(tx *controldb.Tx) (n int) {
	for id := range controldb.ActiveRuns.All(tx) {
		if run, _ := controldb.Runs.Get(tx, id); run.Trigger == api.TriggerScheduled {
			n++
		}
	}
	return n
}

func (s *Service) findDue(tx *controldb.Tx, now time.Time) (due []dueRun, next time.Time) {
	next = now.Add(rescanEvery)
	for id, schedule := range controldb.Schedules.All(tx) {
		if !schedule.Enabled {
			continue
		}
		at := wallclock.Later(dueAt(&schedule, now), s.heldUntil[id])
		if at.After(now) {
			next = wallclock.Earlier(next, at)
			continue
		}
		conn, _ := controldb.Connections.Get(tx, id)
		if conn.Status != api.StatusActive {
			continue
		}
		if view, err := s.connections.ViewOf(tx, conn); err == nil && runs.StartRefusal(view) == nil {
			due = append(due, dueRun{connectionID: id, orgID: conn.OrgID, since: at})
		}
	}
	slices.SortStableFunc(due, func(a, b dueRun) int { return a.since.Compare(b.since) })
	return due, next
}

var errNotDue = errors.New("the schedule is no longer due")

// fire checks the schedule again in the transaction that starts the run, so
// that none starts after a pause, revoke or delete has answered.
func (s *Service) fire(run dueRun) error {
	_, err := s.runs.Start(caller.Daemon("scheduler", run.orgID), run.connectionID, runs.Request{
		Trigger: api.TriggerScheduled,
		Also: func(tx *controldb.Tx, _ controldb.Run) error {
			now := s.clock.Now()
			schedule, ok := controldb.Schedules.Get(tx, run.connectionID)
			if !ok || !schedule.Enabled || dueAt(&schedule, now).After(now) {
				return errNotDue
			}
			started(&schedule, now)
			controldb.Schedules.Put(tx, run.connectionID, schedule)
			return nil
		},
	})
	return err
}

// overtaken reports whether something else happened between the scan and the start.
func overtaken(err error) bool {
	races := []api.Code{api.CodeConnectionNotFound, api.CodeConnectionInactive, api.CodeRunAlreadyActive, api.CodeUnreachable}
	return errors.Is(err, errNotDue) || slices.Contains(races, api.CodeOf(err))
}

// RunEnded sets when the run's connection is next due.
func (s *Service) RunEnded(tx *controldb.Tx, run controldb.Run) error {
	schedule, ok := controldb.Schedules.Get(tx, run.ConnectionID)
	if ok && run.Trigger != api.TriggerVerify {
		ended(&schedule, run, s.clock.Now())
		controldb.Schedules.Put(tx, run.ConnectionID, schedule)
	}
	if ok || run.Trigger == api.TriggerScheduled {
		tx.AfterCommit(s.alarm.Ring)
	}
	return nil
}
