package rules

import (
	"slices"
	"time"

	"pdpp/internal/core/ingest"
	"pdpp/internal/core/search"
	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// Screen implements ingest.Screens. It fails for a rule that cannot be read, since
// collecting without it could store what the owner was told would never be.
func (s *Service) Screen(connectionID string) (*ingest.Screen, error) {
	screen := &ingest.Screen{}
	var covering []controldb.Rule
	var connectorKey string
	// An erasure that has committed holds the lock until its keys are blocked.
	err := s.connections.Locked(connectionID, func(conn controldb.Connection) (err error) {
		connectorKey = conn.ConnectorKey
		covering, err = controldb.Query(s.db, func(tx *controldb.Tx) ([]controldb.Rule, error) { return Covering(tx, conn), nil })
		if err != nil {
			return err
		}
		return s.connections.Read(connectionID, func(store *vault.Store) (err error) {
			screen.Blocked, err = store.Blocked()
			return err
		})
	})
	if err != nil {
		return nil, err
	}
	byZone := map[string][]compiled{}
	for _, rule := range covering {
		if rule.Status == api.RuleWaiting {
			screen.Waiting = append(screen.Waiting, rule.ID)
			continue
		}
		terms, err := Read(s.connections.Stores(), rule.ID)
		if err != nil {
			return nil, err
		}
		// Ages count from the last pass, so that a clock which has jumped keeps nothing more out.
		filter, err := search.Compile(terms.Query, terms.TimeZone, slices.MinFunc([]time.Time{rule.AsOf, time.Now()}, time.Time.Compare))
		if err != nil {
			return nil, api.Errorf(api.CodeInvalidState, "The rule %s can no longer be applied.", rule.ID).Next("pdppctl rules remove %s", rule.ID)
		}
		byZone[terms.TimeZone] = append(byZone[terms.TimeZone], compiled{rule.ID, filter})
	}
	if len(byZone) == 0 {
		return screen, nil
	}
	source, err := s.registry.Get(connectorKey)
	if err != nil {
		return nil, err
	}
	judges := map[string]panel{}
	for _, stream := range source.Streams {
		for _, group := range byZone {
			judges[stream.Name] = append(judges[stream.Name], newJudge(group, stream))
		}
	}
	screen.Rule = func(stream string, data []byte) string { return judges[stream].rule(data) }
	return screen, nil
}

type compiled struct {
	id     string
	filter *search.Filter
}

// judge tests a stream's records against the rules of one zone: all at once, and only after a hit one by one.
type judge struct {
	any   *querylang.Plan
	ids   []string
	plans []*querylang.Plan
}

func newJudge(group []compiled, stream connector.Stream) (j judge) {
	var filters []*search.Filter
	for _, rule := range group {
		filters = append(filters, rule.filter)
		j.ids, j.plans = append(j.ids, rule.id), append(j.plans, rule.filter.For(stream))
	}
	j.any = search.AnyOf(filters...).For(stream)
	return j
}

type panel []judge

// rule returns the id of the first rule that a record matches, or "".
func (p panel) rule(data []byte) string {
	for _, j := range p {
		if !j.any.Matches(data) {
			continue
		}
		for i, plan := range j.plans {
			if plan.Judge(data) == querylang.Hit {
				return j.ids[i]
			}
		}
	}
	return ""
}

// Count implements ingest.Screens.
func (s *Service) Count(tx *controldb.Tx, connectionID string, keptOut map[string]int64) {
	for id, count := range keptOut {
		Change(tx, id, func(rule *controldb.Rule) {
			rule.KeptOutCount += count
			if !slices.Contains(rule.KeptOutOf, connectionID) {
				rule.KeptOutOf = append(rule.KeptOutOf, connectionID)
			}
		})
	}
}
