package collector

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/runs"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Status is what a connection's collector last said of itself.
type Status struct {
	DeviceID  string `json:"device_id"`
	Heartbeat Pulse  `json:"heartbeat,omitzero"`
	// Gaps are those that have not been recovered, oldest first.
	Gaps []OpenGap `json:"gaps,omitempty"`
	// StartedAt and Records are of the run under way.
	StartedAt time.Time     `json:"started_at,omitzero"`
	Records   int64         `json:"records,omitempty"`
	LastRun   runs.Reported `json:"last_run,omitzero"`
}

// Pulse is what is kept of a Heartbeat.
type Pulse struct {
	At      time.Time `json:"at"`
	Status  string    `json:"status"`
	Pending int64     `json:"pending,omitempty"`
	Error   string    `json:"error,omitempty"`
}

// OpenGap is what is kept of a Gap.
type OpenGap struct {
	ID      string `json:"id"`
	Reason  string `json:"reason"`
	Stream  string `json:"stream,omitempty"`
	Details string `json:"details,omitempty"`
}

const statusDoc vault.Doc[Status] = "collector/status"

func statusOf(store *vault.Store, deviceID string) (Status, error) {
	status, err := statusDoc.Get(store)
	if status.DeviceID != deviceID {
		status = Status{DeviceID: deviceID}
	}
	return status, err
}

// StatusOf returns the status of a connection's collector, which is zero if there is none.
func StatusOf(conns *connections.Service, conn controldb.Connection) (status Status, err error) {
	if conn.DeviceID != "" {
		err = conns.Read(conn.ID, func(store *vault.Store) (err error) {
			status, err = statusOf(store, conn.DeviceID)
			return err
		})
	}
	return status, err
}

func (s *Service) changeStatus(c caller.Caller, at Address, id string, change func(*Status)) error {
	return s.write(c, at, id, func(store *vault.Store) error {
		status, err := statusOf(store, c.ID)
		if err != nil {
			return err
		}
		change(&status)
		return store.Save(statusDoc.Set(status))
	})
}

// Heartbeat says how a collector is doing.
type Heartbeat struct {
	Source
	Status    string `json:"status"`
	Pending   int64  `json:"records_pending,omitempty"`
	LastError *struct {
		Kind string `json:"kind"`
	} `json:"last_error,omitempty"`
}

// HeartbeatResult answers a Heartbeat.
type HeartbeatResult struct {
	Object     string    `json:"object"`
	DeviceID   string    `json:"device_id"`
	ReceivedAt time.Time `json:"received_at"`
	Status     string    `json:"status"`
}

var heartbeatStatuses = []string{"starting", "healthy", "retrying", "blocked", "stopped"}

// Beat notes a heartbeat.
func (s *Service) Beat(c caller.Caller, at Address, beat Heartbeat) (HeartbeatResult, error) {
	conn, err := s.resolve(c, at, beat.Source)
	if err == nil && !slices.Contains(heartbeatStatuses, beat.Status) {
		err = api.Invalid("status", "status must be one of %s.", strings.Join(heartbeatStatuses, ", "))
	}
	if err != nil {
		return HeartbeatResult{}, err
	}
	pulse := Pulse{At: controldb.Now(), Status: beat.Status, Pending: beat.Pending}
	if beat.LastError != nil {
		pulse.Error = clip(beat.LastError.Kind)
	}
	return HeartbeatResult{"device_exporter_heartbeat", c.ID, pulse.At, "accepted"}, s.changeStatus(c, at, conn.ID, func(status *Status) {
		if beat.Status == "starting" && status.Records == 0 {
			status.StartedAt = pulse.At
		}
		status.Heartbeat = pulse
	})
}

// Gap is something that a collector could not collect.
type Gap struct {
	Source
	Reason   string `json:"reason"`
	Stream   string `json:"stream,omitempty"`
	Boundary string `json:"stream_boundary,omitempty"`
	Details  string `json:"details,omitempty"`
}

// GapResult answers a Gap.
type GapResult struct {
	Object string `json:"object"`
	GapID  string `json:"gap_id"`
	Status string `json:"status"`
}

// maxGaps are kept. Older ones give way, since a refused gap would stop the collector.
const maxGaps = 100

// NoteGap opens or renews a gap, or closes it once recovered.
func (s *Service) NoteGap(c caller.Caller, at Address, gap Gap, recovered bool) (GapResult, error) {
	conn, err := s.resolve(c, at, gap.Source)
	if err == nil && gap.Reason != "policy_budget" && gap.Reason != "connector_child_failure" {
		err = api.Invalid("reason", "reason must be policy_budget or connector_child_failure.")
	}
	if err != nil {
		return GapResult{}, err
	}
	result := GapResult{"device_local_collector_gap", "gap_" + ids.Hash(fmt.Sprintf("%q", []string{conn.ID, gap.Reason, gap.Stream, gap.Boundary}))[:24], "pending"}
	if recovered {
		result.Status = "recovered"
	}
	return result, s.changeStatus(c, at, conn.ID, func(status *Status) {
		status.Gaps = slices.DeleteFunc(status.Gaps, func(open OpenGap) bool { return open.ID == result.GapID })
		if !recovered {
			status.Gaps = append(status.Gaps[max(0, len(status.Gaps)+1-maxGaps):], OpenGap{result.GapID, gap.Reason, clip(gap.Stream), clip(gap.Details)})
		}
	})
}

// Describe says why a gap is open.
func (g OpenGap) Describe() string {
	why := "its connector failed"
	if g.Reason == "policy_budget" {
		why = "it reached its budget for one run"
	}
	return strings.TrimSuffix(fmt.Sprintf("%s is incomplete, because %s: %s", cmp.Or(g.Stream, "collection"), why, g.Details), ": ")
}

func clip(text string) string {
	const maxBytes = 500
	return strings.ToValidUTF8(text[:min(len(text), maxBytes)], "")
}

// ForgetDetails returns the change that drops what a collector said of its gaps, which may quote records.
func ForgetDetails(_ string, store *vault.Store) (vault.Docs, error) {
	status, err := statusDoc.Get(store)
	if err != nil || len(status.Gaps) == 0 {
		return nil, err
	}
	for i := range status.Gaps {
		status.Gaps[i].Details = ""
	}
	return vault.Docs{statusDoc.Set(status)}, nil
}
