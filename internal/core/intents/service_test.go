package intents

import (
	"os"
	"strings"
	"testing"
	"time"

	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/rulestest"
	"pdpp/pkg/api"
)

const localManifest = `{"connector_key": "logs", "runtime_requirements": {"bindings": {"filesystem": {"required": true}}}, "streams": [{"name": "lines"}]}`

var logs = api.NewIntent{NewConnection: api.NewConnection{ConnectorID: "logs"}}

func newService(t *testing.T) (s *Service, owner caller.Caller, clock *time.Time) {
	core := rulestest.Open(t, t.TempDir())
	Must(core.Registry.Install(core.Owner, api.InstallConnector{Manifest: []byte(localManifest)}))
	s, clock = New(core.DB, audit.NewLog(core.DB), core.Registry, core.Connections, nil, nil, Shelf{Dir: t.TempDir(), Key: core.Key}, ""), new(controldb.Now())
	s.now = func() time.Time { return *clock }
	return s, core.Owner, clock
}

func TestACodeExpiresAndItsIntentIsThenForgotten(t *testing.T) {
	s, owner, clock := newService(t)
	request := logs
	request.Settings = map[string]string{"TZ": "Asia/Tokyo"}
	begun, err := s.Begin(owner, request)
	if err != nil {
		t.Fatal(err)
	}
	*clock = clock.Add(CodeLifetime - time.Second)
	if got, _ := s.Get(owner, begun.IntentID); got.Status != api.IntentPending {
		t.Errorf("a second before its time, the intent is %s", got.Status)
	}
	if _, err := s.Get(caller.Caller{OrgID: "org_other"}, begun.IntentID); api.CodeOf(err) != api.CodeNotFound {
		t.Errorf("another org got %v", err)
	}
	*clock = clock.Add(time.Second)
	if _, err := s.Enroll(caller.Caller{}, api.EnrollmentCode{Code: begun.NextStep.EnrollmentCode}); api.CodeOf(err) != api.CodeInvalidRequest {
		t.Errorf("an expired code gave %v", err)
	}
	if got, _ := s.Get(owner, begun.IntentID); got.Status != api.IntentExpired || len(got.Settings) > 0 {
		t.Errorf("got %s with the settings %v", got.Status, got.Settings)
	}
	if files, err := os.ReadDir(s.shelf.Dir); err != nil || len(files) > 0 {
		t.Errorf("what it held is still on disk: %v, %v", files, err)
	}
	*clock = clock.Add(FormLifetime + time.Second)
	if _, err := s.Get(owner, begun.IntentID); api.CodeOf(err) != api.CodeNotFound {
		t.Errorf("a day later: %v", err)
	}
}

func TestIntentsAreBoundedInNumberAndSize(t *testing.T) {
	s, owner, _ := newService(t)
	large := logs
	large.CollectionScope = &api.CollectionScope{SourceRoots: []string{strings.Repeat("x", MaxValueBytes)}}
	if _, err := s.Begin(owner, large); api.CodeOf(err) != api.CodeTooLarge {
		t.Errorf("a large intent gave %v", err)
	}
	var last string
	for range MaxKept {
		in := s.draft(owner, api.SetupPlan{})
		s.byID[in.IntentID], last = in, in.IntentID
	}
	if _, err := s.Begin(owner, logs); api.CodeOf(err) != api.CodeRateLimited {
		t.Errorf("one too many gave %v", err)
	}
	if _, err := s.Cancel(owner, last); err != nil {
		t.Fatal(err)
	}
	if _, err := s.Begin(owner, logs); err != nil || len(s.byID) != MaxKept {
		t.Errorf("after a cancel: %v, with %d kept", err, len(s.byID))
	}
}

func TestAnIntentEndsWithItsMember(t *testing.T) {
	s, member, _ := newService(t)
	member.ID, member.Host = "mem_test", false
	for _, present := range []bool{true, false} {
		err := s.db.Update(func(tx *controldb.Tx) error {
			controldb.Members.Delete(tx, member.ID)
			if present {
				controldb.Members.Put(tx, member.ID, controldb.Member{ID: member.ID})
			}
			return s.draft(member, api.SetupPlan{}).completion(member)(tx, controldb.Connection{})
		})
		if (err == nil) != present {
			t.Errorf("with the member present=%v, completing gave %v", present, err)
		}
	}
}
