package runs

import (
	"slices"
	"strings"
	"sync"
	"time"

	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// report is what a run said. It quotes records and paths, so it lives in the
// connection's store.
type report struct {
	Failure *api.RunFailure   `json:"failure,omitempty"`
	Log     []api.RunLogEntry `json:"log,omitempty"`
}

func reportDoc(runID string) vault.Doc[report] { return vault.Doc[report]("runs/" + runID) }

// withheld stands for words of a connector's, which could quote any record.
const withheld = "(not kept, since it may quote erased records)"

// daemonReasons are those of the notes that the daemon writes, which quote nothing.
var daemonReasons = []string{"rule_waiting", "upload_erased", "upload_not_erased"}

// withoutWords keeps of each message only its time, kind and reason.
func (r report) withoutWords() report {
	r.Log = slices.Clone(r.Log)
	for i, entry := range r.Log {
		if entry.Message != "" && !slices.Contains(daemonReasons, entry.Reason) {
			r.Log[i].Message = withheld
		}
	}
	if r.Failure != nil {
		r.Failure = new(*r.Failure)
		r.Failure.Message = withheld
	}
	return r
}

// recentFor is how long the words of a run that passed over records can still be read.
const recentFor = 10 * time.Minute

// recentReports holds those words, in memory alone.
type recentReports struct {
	mu sync.Mutex
	// latest is keyed by connection.
	latest map[string]recentReport
}

type recentReport struct {
	runID string
	report
}

func (r *recentReports) hold(connectionID, runID string, whole report) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.latest == nil {
		r.latest = map[string]recentReport{}
	}
	r.latest[connectionID] = recentReport{runID, whole}
	time.AfterFunc(recentFor, func() {
		if _, still := r.get(connectionID, runID); still {
			r.forget(connectionID)
		}
	})
}

func (r *recentReports) get(connectionID, runID string) (report, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	held := r.latest[connectionID]
	return held.report, held.runID == runID
}

func (r *recentReports) forget(connectionID string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.latest, connectionID)
}

func (s *Service) report(run controldb.Run) (saved report, err error) {
	if whole, held := s.recent.get(run.ConnectionID, run.ID); held {
		return whole, nil
	}
	err = s.connections.Read(run.ConnectionID, func(store *vault.Store) (err error) {
		saved, err = reportDoc(run.ID).Get(store)
		return err
	})
	return saved, err
}

// ForgetMessages returns the changes that take the words out of all of a connection's runs.
func (s *Service) ForgetMessages(connectionID string, store *vault.Store) (changes vault.Docs, err error) {
	s.recent.forget(connectionID)
	names, err := store.DocNames()
	for _, name := range names {
		runID, isReport := strings.CutPrefix(name, string(reportDoc("")))
		if !isReport {
			continue
		}
		saved, err := reportDoc(runID).Get(store)
		if err != nil {
			return nil, err
		}
		changes = append(changes, reportDoc(runID).Set(saved.withoutWords()))
	}
	return changes, err
}
