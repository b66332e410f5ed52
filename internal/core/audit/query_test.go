package audit_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pdpp/internal/core/audit"
	"pdpp/internal/store/controldb"
	. "pdpp/internal/testenv/must"
	. "pdpp/internal/testenv/rulestest"
	"pdpp/pkg/api"
)

func TestAFilterByTypeFindsWhatAScanWould(t *testing.T) {
	core, random := Open(t, t.TempDir()), rand.New(rand.NewPCG(1, 2))
	log := audit.NewLog(core.DB)
	appendEvents := func() {
		Check(core.DB.Update(func(tx *controldb.Tx) error {
			for range 500 {
				eventType := []string{"a.rare", "b.rare", "a.often", "a.often", "a.often"}[min(random.IntN(200), 2+random.IntN(3))]
				audit.New(core.Owner, audit.Op{Type: eventType}, "").Append(tx)
			}
			return nil
		}))
	}
	sequences := func(filter api.AuditFilter, keep func(api.AuditEvent) bool) (found []uint64) {
		for more := true; more; {
			page := Must(log.List(core.Owner, filter))
			for _, event := range page.Data {
				if keep(event) {
					found = append(found, event.Sequence)
				}
			}
			filter.Cursor, more = page.NextCursor, page.HasMore
		}
		return found
	}
	// The first events are as an earlier release leaves them.
	appendEvents()
	Check(core.DB.Upgrade())
	appendEvents()
	for _, wanted := range []string{"rare", "a", "b.rare", "often"} {
		want := sequences(api.AuditFilter{}, func(e api.AuditEvent) bool { return strings.Contains("."+e.EventType+".", "."+wanted+".") })
		got := sequences(api.AuditFilter{Type: wanted, Page: api.Page{Limit: 7}}, func(api.AuditEvent) bool { return true })
		if len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", wanted, got, want)
		}
	}
}

func TestTheChainNamesTheFirstAlteredEvent(t *testing.T) {
	core := Open(t, t.TempDir())
	core.Connect()
	core.Connect()
	log := audit.NewLog(core.DB)
	if chain := Must(log.Verify()); !chain.Valid || chain.EventCount != 3 {
		t.Fatalf("the untouched chain is %+v", chain)
	}
	Check(core.DB.Update(func(tx *controldb.Tx) error {
		entry, _ := controldb.Audit.Get(tx, controldb.SeqKey(2))
		entry.Event = bytes.Replace(entry.Event, []byte("succeeded"), []byte("failed"), 1)
		controldb.Audit.Put(tx, controldb.SeqKey(2), entry)
		return nil
	}))
	if chain := Must(log.Verify()); chain.Valid || chain.BrokenAt != 2 {
		t.Errorf("the altered chain is %+v", chain)
	}
}
