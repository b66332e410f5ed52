package erase

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/core/rules"
	"pdpp/internal/core/search"
	"pdpp/internal/store/caller"
	"pdpp/internal/testenv"
	"pdpp/internal/testenv/clocktest"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/rulestest"
	"pdpp/pkg/api"
)

// diary is a home with an entry for each of the last 300 days, under a rule that keeps 200.
type diary struct {
	*rulestest.Core
	t      *testing.T
	clock  *clocktest.Clock
	eraser *Service
	rules  *rules.Service
	id     string
}

const diaryManifest = `{"connector_key": "diary", "streams": [{"name": "days", "consent_time_field": "at",
	"schema": {"properties": {"at": {"type": "string", "format": "date-time"}}}}]}`

func newDiary(t *testing.T) *diary {
	d := &diary{Core: rulestest.Open(t, t.TempDir()), t: t, clock: clocktest.New()}
	granted := grants.New(d.DB, d.Connections, d.Registry)
	reader := reads.New(d.DB, d.Connections, granted, d.Ingest, d.Key)
	d.eraser = New(d.DB, d.Connections, d.Registry, granted, reader, search.New(reader, granted, d.Key), d.clock)
	d.rules = rules.New(d.DB, d.Connections, d.Registry)
	d.Ingest.Screens = d.rules
	Must(d.Registry.Install(d.Owner, api.InstallConnector{Manifest: []byte(diaryManifest)}))
	d.id = Must(d.Connections.Create(d.Owner, api.NewConnection{ConnectorID: "diary"}, connections.Origin{})).ID
	d.write("old", 300)
	d.confirm(api.EraseRequest{Query: "older_than:200d", Always: true})
	return d
}

func (d *diary) write(prefix string, days int) api.IngestResult {
	var lines strings.Builder
	for age := range days {
		fmt.Fprintf(&lines, `{"key":"%s%d","data":{"at":%q}}`+"\n", prefix, age, time.Now().AddDate(0, 0, -age).Add(-time.Hour).Format(time.RFC3339))
	}
	return Must(d.Ingest.Ingest(d.Owner, api.IngestTarget{ConnectionID: d.id}, "days", strings.NewReader(lines.String())))
}

func (d *diary) confirm(request api.EraseRequest) api.RecordErasure {
	request.ConfirmID = Must(d.eraser.Preview(d.t.Context(), d.Owner, request)).PlanID
	return Must(d.eraser.Erase(d.t.Context(), d.Owner, request))
}

func (d *diary) stored() int64 { return Must(d.Connections.Stored(d.id)).Records() }

func (d *diary) rule() api.Rule { return Must(d.rules.List(d.Owner, api.Page{})).Data[0] }

// after moves the clock, and makes the passes that are then due.
func (d *diary) after(elapsed time.Duration) {
	d.clock.Jump(elapsed)
	for _, rule := range d.eraser.due() {
		Check(d.eraser.pass(d.t.Context(), rule))
	}
}

func TestARuleAboutAgeErasesEachDay(t *testing.T) {
	d := newDiary(t)
	before, erased := d.stored(), d.rule().ErasedCount
	if before+erased != 300 || erased < 99 || erased > 101 {
		t.Fatalf("%d are stored and %d erased; want about 200 and 100", before, erased)
	}
	d.after(day - time.Hour)
	if d.stored() != before {
		t.Fatal("a pass came early")
	}
	go d.eraser.RunRules(t.Context())
	for _, elapsed := range []time.Duration{time.Hour, day, day} {
		testenv.Eventually(t, "the daemon to wait", func() bool { return d.clock.Timers() > 0 })
		d.clock.Advance(elapsed)
		testenv.Eventually(t, "the pass", func() bool { return d.rule().ErasedCount > erased && d.stored() == 300-d.rule().ErasedCount })
		erased = d.rule().ErasedCount
	}
	if gone := before - d.stored(); gone != 3 {
		t.Fatalf("three days took %d records", gone)
	}
	testenv.Eventually(t, "the last pass to end", func() bool { return d.clock.Timers() > 0 })
}

func TestAJumpOfTheClockEmptiesNothing(t *testing.T) {
	for _, jump := range []time.Duration{60 * day, 3650 * day} {
		d := newDiary(t)
		before := d.stored()
		d.after(jump)
		if rule := d.rule(); d.stored() != before || rule.Status != api.RuleHeld || rule.Note == "" {
			t.Fatalf("after %v, %d of %d are left, and the rule is %+v", jump, d.stored(), before, rule)
		}
		// Meanwhile it keeps out what it did before, and no more.
		if got := d.write("new", 300); got.RecordsAccepted != before || got.RecordsKeptOut != 300-before {
			t.Fatalf("a held rule let %d in, and kept %d out", got.RecordsAccepted, got.RecordsKeptOut)
		}
		d.after(-jump + 2*day)
		if d.stored() != 2*before {
			t.Fatal("a held rule made a pass")
		}
		if done := d.confirm(api.EraseRequest{RuleID: d.rule().RuleID}); done.DeletedRecordCount != 4 || d.rule().Status != api.RuleActive {
			t.Fatalf("resuming erased %d, and left %+v", done.DeletedRecordCount, d.rule())
		}
	}
}

func TestAWeekAwayIsNoSurprise(t *testing.T) {
	d := newDiary(t)
	before := d.stored()
	d.after(7 * day)
	if d.stored() != before-7 || d.rule().Status != api.RuleActive {
		t.Fatalf("%d of %d are left, and the rule is %+v", d.stored(), before, d.rule())
	}
}

func TestAMemberErasesButMakesNoRule(t *testing.T) {
	d := newDiary(t)
	member := d.Owner
	member.Role, member.Host = caller.Member, false
	for want, request := range map[api.Code]api.EraseRequest{
		"":                     {Query: "older_than:100d"},
		api.CodePermission:     {Query: "older_than:100d", Always: true},
		api.CodeInvalidRequest: {Query: " "},
	} {
		if _, err := d.eraser.Preview(t.Context(), member, request); api.CodeOf(err) != want {
			t.Errorf("%+v: got %v, want %q", request, err, want)
		}
	}
}
