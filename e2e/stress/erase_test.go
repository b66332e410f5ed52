package stress_test

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// eraseWith previews an erasure, and confirms that plan.
func eraseWith(t *testing.T, c *client.Client, request api.EraseRequest) (api.RecordErasure, error) {
	plan, err := c.PreviewErase(t.Context(), request)
	if err != nil {
		return api.RecordErasure{}, err
	}
	request.ConfirmID = plan.PlanID
	return c.Erase(t.Context(), request)
}

// eraseByQuery dies while it erases from two connections and makes a rule. All of that happens, or none.
func (c *crash) eraseByQuery() {
	const regret = "regretted-marker"
	ctx, other := c.t.Context(), c.connect(regret, 3)
	Must(c.ingest(c.victim, notes{"regret": regret}))
	oldKeys := [][]byte{c.keyOf(c.victim), c.keyOf(other)}
	request := api.EraseRequest{Query: "text:" + regret, Always: true}
	Must(c.owner.ReconfigureConnection(ctx, other, api.Reconfigure{Settings: map[string]string{"MARK": "other-marker"}}))
	c.during(func() error { return failure(eraseWith(c.t, c.owner, request)) })

	c.requireWhole(victimCount+count(!c.committed()), api.StatusActive)
	equal(c.t, "the other's records", len(Must(c.export(other))), 3*count(!c.committed()))
	equal(c.t, "rules", len(Must(c.owner.Rules(ctx, api.Page{})).Data), count(c.committed()))
	if !c.committed() {
		Must(eraseWith(c.t, c.owner, request))
	}
	testenv.Eventually(c.t, "the daemon to finish the erasure unasked", func() bool {
		var destroyed int64
		for _, receipt := range Must(c.owner.Audit(ctx, api.AuditFilter{Type: "records.erase"})).Data {
			destroyed += receipt.Data.DestroyedKeyCount
		}
		return destroyed == 2
	})
	for _, key := range oldKeys {
		c.requireErased(string(key))
	}
	result := Must(c.ingest(c.victim, notes{"regret": "harmless", "new": regret}))
	equal(c.t, "what is passed over", result.PassedOver, api.PassedOver{RecordsBlocked: 1, RecordsKeptOut: 1})
	Must(c.owner.RemoveRule(ctx, Must(c.owner.Rules(ctx, api.Page{})).Data[0].RuleID))
	c.requireErased(regret)
	equal(c.t, "events of the commit", c.events("", "connection.erase_records", ""), 2)
}

// archive is what a model knows of a home.
type archive struct {
	records map[string]notes
	blocked map[string]map[string]bool
	// rules has each rule's id, by its word.
	rules map[string]string
}

func (a *archive) ingest(id string, batch notes) (passed api.PassedOver) {
	for key, text := range batch {
		switch {
		case a.blocked[id][key]:
			passed.RecordsBlocked++
		case a.rules[text] != "":
			passed.RecordsKeptOut++
		default:
			a.records[id][key] = text
		}
	}
	return passed
}

func (a *archive) erase(word string) (erased int64) {
	for id, records := range a.records {
		for key, text := range records {
			if text == word {
				delete(records, key)
				a.blocked[id][key] = true
				erased++
			}
		}
	}
	return erased
}

func TestErasuresAndRulesAgreeWithAModel(t *testing.T) {
	t.Parallel()
	r, random, ctx := newRig(t, testenv.Options{}), rand.New(rand.NewPCG(*seed, 0)), t.Context()
	model := archive{records: map[string]notes{}, blocked: map[string]map[string]bool{}, rules: map[string]string{}}
	connect := func() {
		id := r.connect("setting", 0)
		model.records[id], model.blocked[id] = notes{}, map[string]bool{}
	}
	connect()
	words := strings.Fields("amber birch cedar dunes")
	for step := range 6 * *histories {
		ids := slices.Sorted(maps.Keys(model.records))
		id, word := ids[random.IntN(len(ids))], words[random.IntN(len(words))]
		switch kind := random.IntN(14); {
		case kind < 6:
			batch := notes{}
			for range 5 {
				batch[fmt.Sprint("k", random.IntN(30))] = words[random.IntN(len(words))]
			}
			equal(t, "passed over", Must(r.ingest(id, batch)).PassedOver, model.ingest(id, batch))
		case kind < 9:
			always := kind == 8 && model.rules[word] == ""
			done := Must(eraseWith(t, r.owner, api.EraseRequest{Query: word, Always: always}))
			equal(t, "erased", done.DeletedRecordCount, model.erase(word))
			equal(t, "the outcome", done.Outcome, api.OutcomeErased)
			if always {
				model.rules[word] = done.RuleID
			}
		case kind < 11 && model.rules[word] != "":
			Must(r.owner.RemoveRule(ctx, model.rules[word]))
			delete(model.rules, word)
		case kind == 11:
			equal(t, "unblocked", Must(r.owner.Unblock(ctx, id)).UnblockedCount, int64(len(model.blocked[id])))
			clear(model.blocked[id])
		case kind == 12 && len(ids) < 3:
			connect()
		case kind == 12:
			Must(r.owner.CompactConnection(ctx, id))
		case kind == 13:
			r.Kill()
			r.restart()
		}
		for id, want := range model.records {
			if got := Must(r.export(id)); !maps.Equal(got, want) {
				t.Fatalf("after step %d, %s holds %v; want %v", step, id, got, want)
			}
		}
	}
	r.requireHealthy()
}

// Whichever way a new rule and the writers around it fall, no record that it matches is left or gets in.
func TestARuleLetsNothingSlipInBesideIt(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	agent := r.agent()
	for n := range max(*histories/4, 1) {
		unwanted := fmt.Sprintf("unwanted-%d-marker", n)
		ids := []string{r.connect("setting", 0), r.connect("setting", 0), ""}
		var writers sync.WaitGroup
		for i := range ids {
			writers.Go(func() {
				if ids[i] == "" {
					ids[i] = r.connect("setting", 0)
				}
				for turn := range 10 {
					Must(r.ingest(ids[i], notes{fmt.Sprint("a", turn): unwanted, fmt.Sprint("b", turn): "wanted"}))
					Must(r.export(ids[i]))
				}
			})
		}
		var done api.RecordErasure
		for err := error(nil); done.RuleID == ""; {
			done, err = eraseWith(t, agent, api.EraseRequest{Query: unwanted, Always: true})
			if code := api.CodeOf(err); code != "" && code != api.CodeRunActive && code != api.CodeConnectionChanged {
				t.Fatal(err)
			}
		}
		writers.Wait()
		for _, id := range ids {
			equal(t, "the wanted records, and only those, are left", maps.Equal(Must(r.export(id)), wantedOnly(10)), true)
		}
		rule := Must(r.owner.Rules(t.Context(), api.Page{})).Data[0]
		equal(t, "erased and kept out", rule.ErasedCount+rule.KeptOutCount, 30)
		Must(r.owner.RemoveRule(t.Context(), rule.RuleID))
		r.requireErased(unwanted)
	}
}

func wantedOnly(n int) notes {
	wanted := notes{}
	for turn := range n {
		wanted[fmt.Sprint("b", turn)] = "wanted"
	}
	return wanted
}

func TestErasuresRaceEachOtherAndADelete(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	kept, doomed := r.connect("setting", 0), r.connect("setting", 0)
	Must(r.ingest(kept, numbered("a", 500, "racing-marker")))
	Must(r.ingest(kept, wantedOnly(10)))
	Must(r.ingest(doomed, numbered("a", 500, "racing-marker")))
	adapters := []*client.Client{r.owner, r.agent()}
	erased := make([]int64, 9)
	var callers sync.WaitGroup
	callers.Go(func() { erased[8] = Must(r.delete(doomed)).DeletedRecordCount })
	callers.Go(func() { Must(r.owner.CompactConnection(t.Context(), kept)) })
	for i := range 8 {
		callers.Go(func() {
			done, err := eraseWith(t, adapters[i%2], api.EraseRequest{Query: "racing-marker"})
			for api.CodeOf(err) == api.CodeConnectionChanged {
				done, err = eraseWith(t, adapters[i%2], api.EraseRequest{Query: "racing-marker"})
			}
			Check(err)
			erased[i] = done.DeletedRecordCount
		})
	}
	callers.Wait()
	var total int64
	for _, count := range erased {
		total += count
	}
	equal(t, "each record is counted once", total, 1000)
	equal(t, "the rest is left", maps.Equal(Must(r.export(kept)), wantedOnly(10)), true)
	r.requireErased("racing-marker")
	equal(t, "the query is in the log", bytes.Contains([]byte(r.Log()), []byte("racing-marker")), false)
}
