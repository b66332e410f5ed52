package collector

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/runs"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Commit ends a run of the collector's, and carries its cursors.
type Commit struct {
	Source
	Version      int     `json:"version"`
	ConnectionID string  `json:"connector_instance_id"`
	RunID        string  `json:"run_id"`
	CommitID     string  `json:"commit_id"`
	Boundary     string  `json:"collection_boundary"`
	StateDelta   Cursors `json:"state_delta"`
	Facts        []Fact  `json:"terminal_facts"`
}

// Fact says how much of a stream a run covered.
type Fact struct {
	Stream   string   `json:"stream"`
	Statuses []string `json:"coverage_statuses"`
	Scoped   *bool    `json:"scoped,omitempty"`
}

// CommitReceipt answers a Commit, and each repeat of it.
type CommitReceipt struct {
	Object       string `json:"object"`
	CommitID     string `json:"commit_id"`
	RunID        string `json:"run_id"`
	EnvelopeHash string `json:"envelope_hash"`
	// EventID is the id that the run has here.
	EventID string `json:"terminal_event_id"`
}

// Collection is the older way to end a run, after its cursors were put.
type Collection struct {
	Source
	RunID   string `json:"run_id"`
	Streams []Fact `json:"streams"`
}

// endedRun is the receipt of a run, under the collector's id for it.
type endedRun struct {
	Hash  string `json:"hash"`
	RunID string `json:"run_id"`
}

func endedDoc(deviceID, runID string) vault.Doc[endedRun] {
	return vault.Doc[endedRun]("collector/runs/" + deviceID + "/" + runID)
}

// Commit saves a run's cursors and its success together. body is the JSON of
// commit, whose very bytes the receipt's hash covers.
func (s *Service) Commit(c caller.Caller, at Address, commit Commit, body []byte) (receipt CommitReceipt, repeated bool, err error) {
	conn, err := s.resolve(c, at, commit.Source)
	switch err = cmp.Or(err, checkID("run_id", commit.RunID), checkID("commit_id", commit.CommitID)); {
	case err != nil:
	case commit.Version != 1:
		err = api.Invalid("version", "This daemon takes only version 1 of a commit.")
	case commit.ConnectionID != conn.ID:
		err = api.Invalid("connector_instance_id", "connector_instance_id must be %s, as the source's state says.", conn.ID)
	case commit.StateDelta == nil:
		err = api.Invalid("state_delta", "state_delta must be an object with a cursor for each stream.")
	}
	if err != nil {
		return receipt, false, err
	}
	ended, repeated, err := s.endRun(c, at, conn, commit, envelopeHash(body))
	return CommitReceipt{"device_terminal_run_commit", commit.CommitID, commit.RunID, ended.Hash, ended.RunID}, repeated, err
}

// Conclude records a run's success.
func (s *Service) Conclude(c caller.Caller, at Address, report Collection) error {
	conn, err := s.resolve(c, at, report.Source)
	if err = cmp.Or(err, checkID("run_id", report.RunID)); err != nil {
		return err
	}
	facts, _ := json.Marshal(report.Streams)
	_, _, err = s.endRun(c, at, conn, Commit{RunID: report.RunID, Facts: report.Streams}, ids.Hash(string(facts)))
	return err
}

// endRun commits in the connection's store, and then enters the run in the
// history. After a crash between the two, the collector's repeat does the second.
func (s *Service) endRun(c caller.Caller, at Address, conn controldb.Connection, commit Commit, hash string) (ended endedRun, repeated bool, err error) {
	doc := endedDoc(c.ID, commit.RunID)
	err = s.write(c, at, conn.ID, func(store *vault.Store) error {
		status, err := statusOf(store, c.ID)
		if err == nil {
			ended, err = doc.Get(store)
		}
		switch repeated = ended.RunID != ""; {
		case err != nil:
			return err
		case repeated && ended.Hash != hash:
			return api.Errorf(api.CodeCommitConflict, "That run_id was committed with other content, which stands.").Next("Give each run an id of its own.")
		case !repeated:
			run, log := status.endRun(commit.Facts)
			ended = endedRun{hash, run.ID}
			docs, err := keepReceipt(store, c.ID, doc, ended)
			if err != nil {
				return err
			}
			if err := saveEnd(store, c.ID, commit.StateDelta, append(docs, statusDoc.Set(status), run.LogDoc(log))...); err != nil {
				return err
			}
		case status.LastRun.ID != ended.RunID:
			return nil
		}
		return s.runs.Enter(c, conn.ID, status.LastRun)
	})
	return ended, repeated, err
}

func saveEnd(store *vault.Store, deviceID string, cursors Cursors, with ...vault.DocChange) error {
	saved, err := stateOf(store, deviceID)
	if err == nil {
		err = saved.merge(cursors)
	}
	if err != nil {
		return err
	}
	return store.Save(append(with, stateDoc.Set(saved))...)
}

const maxFactsLogged = 200

// endRun makes a run of what has come since the last one.
func (status *Status) endRun(facts []Fact) (run runs.Reported, log []api.RunLogEntry) {
	now := controldb.Now()
	run = runs.Reported{ID: ids.Short("run"), StartedAt: cmp.Or(status.StartedAt, now), Counts: api.RunCounts{RecordsEmitted: status.Records}}
	for _, fact := range facts[:min(len(facts), maxFactsLogged)] {
		entry := api.RunLogEntry{Time: now, Kind: "runtime", Stream: clip(fact.Stream), Reason: "coverage", Message: clip("Coverage: " + strings.Join(fact.Statuses, ", ") + ".")}
		if slices.Contains(fact.Statuses, "unaccounted") {
			entry.Kind = "skip"
			run.Counts.SkipCount++
		}
		log = append(log, entry)
	}
	*status = Status{DeviceID: status.DeviceID, Heartbeat: status.Heartbeat, Gaps: status.Gaps, LastRun: run}
	return run, log
}
