package consent

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/store/controldb"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

const (
	ok      = http.StatusOK
	invalid = http.StatusBadRequest
	records = "/v1/streams/entries/records"
)

// TestDuties has a test for each duty that PDPP Core gives an authorization server.
func TestDuties(t *testing.T) {
	shared := newWorld(t)
	for i, duty := range []struct {
		name string
		test func(*world)
	}{
		{"takes authorization_details", takesDetails},
		{"validates streams, parameters and presets", validatesDetails},
		{"issues grants that fit the schema", grantsFitTheSchema},
		{"expands wildcards, presets, instances and the time field", expands},
		{"refuses both or neither of streams and preset", func(w *world) {
			w.rejects(`"purpose_description":"neither"`, "either streams or selection_preset")
			w.rejects(entriesOnly+`,"selection_preset":"headlines"`, "either streams or selection_preset")
		}},
		{"accepts and shows an unknown purpose", showsUnknownPurposes},
		{"keeps the categories apart and binds claims", bindsClaims},
		{"makes a revoked token inactive at once", tracksStatus},
		{"binds tokens to grants, with all introspection fields", introspects},
		{"gives one token for single_use, atomically", func(w *world) {
			w.redeemsOnce(details(entriesOnly+`,"access_mode":"single_use"`), 24*time.Hour)
		}},
		{"checks the shapes of streams, fields, views and keys", checksShapes},
		{"keeps views to schema fields", func(w *world) { w.rejects(`"streams":[{"name":"entries","view":"broken"}]`, "no top-level field") }},
		{"freezes views, and takes none from clients", func(w *world) {
			issued := w.granted(details(`"streams":[{"name":"entries","view":"summary"}]`))
			issued.is(ok, "authorization_details.0.streams.0.fields", `["id","at","title"]`, "authorization_details.0.streams.0.view", "")
			w.get(issued.get("access_token"), records+"?view=summary").is(invalid, "error.param", "view")
		}},
		{"takes explicit consent to ai_training", takesConsentToTraining},
		{"binds approval to a revision", bindsToARevision},
		{"keeps one snapshot from request to evidence", keepsOneSnapshot},
		{"refuses an unsupported version", func(w *world) {
			w.send(testenv.Request{Method: http.MethodPost, Path: "/oauth/par", Body: w.register().params(), Header: http.Header{api.HeaderVersion: {"1999-01-01"}}}).
				is(invalid, "error.code", "unsupported_version")
		}},
		{"authenticates introspection", authenticatesIntrospection},
		{"lets a code work once", func(w *world) { w.redeemsOnce("", 10*365*24*time.Hour) }},
		{"issues no refresh token, so their rules do not apply", func(w *world) {
			w.granted("").is(ok, "refresh_token", "", "expires_in", "315360000")
			w.post("", "/oauth/token", "grant_type=refresh_token&refresh_token=r&client_id=pdpp_cli").is(invalid, "error", "unsupported_grant_type")
		}},
		{"refuses stored state of unknown shape", refusesUnknownState},
	} {
		t.Run(fmt.Sprintf("%02d %s", i+1, duty.name), func(t *testing.T) { duty.test(shared.in(t)) })
	}
}

func (w *world) rejects(members, why string) {
	w.t.Helper()
	refusal := w.post("", "/oauth/par", w.register().params("authorization_details", details(members)))
	refusal.is(invalid, "error", "invalid_authorization_details")
	if !strings.Contains(refusal.get("error_description"), why) {
		w.t.Errorf("%s got %s, want %q", members, refusal.Body, why)
	}
}

func takesDetails(w *world) {
	issued := w.granted(details(`"streams":[{"name":"entries","fields":["title"],"time_range":{"since":"2026-02-01T00:00:00Z"}}]`))
	w.get(issued.get("access_token"), records).is(ok, "data.#.data", `[{"id":"feb","title":"Thaw"}]`)
}

func validatesDetails(w *world) {
	for members, why := range map[string]string{
		`"streams":[{"name":"dreams"}]`:                                                        "no stream",
		`"selection_preset":"all"`:                                                             "no preset",
		`"streams":[]`:                                                                         "streams is empty",
		`"streams":[{"name":"entries"},{"name":"*"}]`:                                          "* alone",
		`"streams":[{"name":"entries","feilds":["id"]}]`:                                       "no member",
		`"streams":[{"name":"entries","FIELDS":["id"]}]`:                                       "no member",
		`"streams":[{"name":"entries","fields":null}]`:                                         "fields is empty",
		`"streams":[{"name":"entries","fields":["id","id"]}]`:                                  "twice",
		`"streams":[{"name":"entries","necessity":"maybe"}]`:                                   "necessity",
		`"streams":[{"name":"entries","instance_ids":["cin_22222222"]}]`:                       "instance_ids",
		`"streams":[{"name":"entries","time_range":{}}]`:                                       "time_range is empty",
		`"streams":[{"name":"entries","time_range":{"since":"2026-01-01"}}]`:                   "written as",
		`"streams":[{"name":"ranks","time_range":{"until":"2020-01-01T00:00:00Z"}}]`:           "no time",
		entriesOnly + `,"type":"other"`:                                                        "type must be",
		entriesOnly + `,"source":{"id":"urn:pdpp:connector:none"}`:                             "no such source",
		entriesOnly + `,"source":{"id":"urn:pdpp:connector:journal","kind":"provider_native"}`: "source.kind",
		entriesOnly + `,"purpose_code":"research"`:                                             "absolute URI",
		entriesOnly + `,"access_mode":"always"`:                                                "access_mode",
		entriesOnly + `,"retention":{"max_duration":"P30D"}`:                                   "retention",
		entriesOnly + `,"retention":{"max_duration":"P","on_expiry":"delete"}`:                 "retention",
		entriesOnly + `,"client_claims":{"audited":true}`:                                      "no member",
	} {
		w.rejects(members, why)
	}
}

func grantsFitTheSchema(w *world) {
	a := w.register().ask(details(entriesOnly + `,"retention":{"max_duration":"P30D","on_expiry":"delete"}`))
	grant := w.get(w.Bearer(), "/v1/owner/grants/"+a.approve()[0].GrantID).is(ok,
		"version", "0.1.0", "client.client_id", a.clientID, "source", `{"kind":"connector","id":"urn:pdpp:connector:journal"}`,
		"source_declaration.version", "1.2.0", "access_mode", "continuous", "retention", `{"max_duration":"P30D","on_expiry":"delete"}`,
		"streams", `[{"name":"entries","instance_ids":["`+w.home+`"],"fields":["id","at","title","text"]}]`)
	for _, required := range []string{"grant_id", "issued_at", "subject.id", "purpose_code"} {
		if grant.get(required) == "" {
			w.t.Errorf("%s is missing from %s", required, grant.Body)
		}
	}
}

func expands(w *world) {
	const granted = "authorization_details.0."
	w.granted(details(`"streams":[{"name":"*","instance_ids":["`+w.home+`"]}]`)).
		is(ok, granted+"streams.#.name", `["entries","ranks"]`, granted+"streams.1.instance_ids.0", w.home)
	w.granted(details(`"selection_preset":"headlines"`)).
		is(ok, granted+"selection_preset", "headlines", granted+"streams.0.fields", `["id","at","title"]`, granted+"streams.0.instance_ids.0", w.home)
	w.granted(details(`"streams":[{"name":"entries","time_range":{"until":"2026-02-01T00:00:00Z"}}]`)).
		is(ok, granted+"streams.0.time_constraint", `{"field":"at","until":"2026-02-01T00:00:00Z"}`)
}

func showsUnknownPurposes(w *world) {
	const code = "https://app.example/purpose/horoscopes"
	a := w.register().ask(details(entriesOnly + `,"purpose_code":"` + code + `"`))
	review := w.Ctl("grants", "approve", a.requestID, "--dry-run")
	for _, shown := range []testenv.Result{review, w.Ctl("grants", "show", a.approve()[0].GrantID)} {
		if !strings.Contains(shown.Stdout, code) {
			w.t.Errorf("the purpose is missing from %+v", shown)
		}
	}
}

func bindsClaims(w *world) {
	a := w.register().ask(details(entriesOnly + `,"purpose_description":"A weekly digest","client_claims":{"commitments":["We never sell it"]}`))
	page := w.send(testenv.Request{Method: http.MethodGet, Path: a.page, Session: w.Session()}).is(ok).Body
	for part, text := range map[string]string{
		"who": "Unverified", "data": "What you wrote each day.", "terms": "2 of 2 records", "declared": "A weekly digest", "claims": "We never sell it",
	} {
		_, section, _ := strings.Cut(page, `id="`+part+`"`)
		if section, _, _ = strings.Cut(section, "</section>"); !strings.Contains(section, text) || part != "who" && strings.Count(page, text) != 1 {
			w.t.Errorf("%q belongs in the part %s alone:\n%s", text, part, page)
		}
	}
	reviewed := a.review(api.GrantChoice{})
	evidence := Got(w.owner.GrantSummary(w.t.Context(), a.approve()[0].GrantID))(w.t).Evidence
	if evidence.Revision != reviewed.Revision || !slices.Equal(evidence.Claims, []string{"We never sell it"}) {
		w.t.Errorf("the evidence is %+v", evidence)
	}
	issued := a.collect()
	if told := issued.Body + w.post(w.Bearer(), "/oauth/introspect", "token="+issued.get("access_token")).Body; strings.Contains(told, "never sell") {
		w.t.Errorf("a claim is among the terms: %s", told)
	}
}

func tracksStatus(w *world) {
	issued, bearer := w.granted(""), w.Bearer()
	token := issued.get("access_token")
	w.post(bearer, "/oauth/introspect", "token="+token).is(ok, "active", "true")
	Got(w.owner.RevokeGrant(w.t.Context(), issued.get("grant_id")))(w.t)
	w.post(bearer, "/oauth/introspect", "token="+token).is(ok, "@ugly", `{"active":false}`)
	w.get(token, records).is(http.StatusForbidden, "error.code", "grant_revoked")
	challenge := w.tool(token, "schema", "{}").is(http.StatusUnauthorized).Header.Get("WWW-Authenticate")
	if want := `Bearer error="invalid_token", resource_metadata="` + w.URL + `/.well-known/oauth-protected-resource/mcp"`; challenge != want {
		w.t.Errorf("the challenge is %s, want %s", challenge, want)
	}
}

func introspects(w *world) {
	a := w.register().ask(details(entriesOnly + `,"purpose_description":"Study","retention":{"max_duration":"P1Y","on_expiry":"anonymize"}`))
	grant := a.approve()[0]
	issued := a.collect()
	w.post(w.Bearer(), "/oauth/introspect", "token="+issued.get("access_token")).is(ok,
		"pdpp_token_kind", "client", "subject_id", grant.Subject.ID, "grant_id", grant.GrantID, "client_id", a.clientID, "iss", w.URL,
		"authorization_details", issued.get("authorization_details"), "authorization_details.0.type", api.DataAccessType,
		"authorization_details.0.purpose_description", "Study", "authorization_details.0.retention.on_expiry", "anonymize",
		"pdpp.context_kind", "oauth_rar_0_1", "pdpp.source_declaration.version", "1.2.0")
}

func (w *world) redeemsOnce(details string, lifetime time.Duration) {
	a := w.register().ask(details)
	a.approve()
	code := a.returned().Get("code")
	var issued answer
	wins := race(func() bool {
		got := a.redeem(code)
		if got.Status == ok {
			issued = got
		}
		return got.Status == ok
	})
	if wins != 1 {
		w.t.Fatalf("one code gave %d tokens", wins)
	}
	a.redeem(code).is(invalid, "error", "invalid_grant")
	if left := time.Duration(gjson.Get(issued.Body, "expires_in").Int()) * time.Second; left > lifetime || left < lifetime-time.Minute {
		w.t.Errorf("the token lasts %v, want %v", left, lifetime)
	}
	if issued.Header.Get("Cache-Control") != "no-store" || issued.Header.Get("Pragma") != "no-cache" {
		w.t.Errorf("the token may be cached: %v", issued.Header)
	}
	for range 2 {
		w.get(issued.get("access_token"), records).is(ok, "data.#", "2")
	}
}

func checksShapes(w *world) {
	w.rejects(`"streams":[{"name":7}]`, "cannot be a JSON number")
	w.rejects(`"streams":[{"name":"entries","fields":["title.first"]}]`, "no top-level field")
	w.rejects(`"streams":[{"name":"entries","view":"long"}]`, "no view")
	w.rejects(`"streams":[{"name":"ranks","fields":["id"]}]`, "all its fields")
	for _, key := range []string{`a`, `[\"a\"]`, `[\"a\", \"2026\"]`, `[\"a\",2026]`} {
		w.rejects(`"streams":[{"name":"ranks","resources":["`+key+`"]}]`, "JSON array of strings")
	}
	w.granted(details(`"streams":[{"name":"ranks","resources":["[\"a\",\"2026\"]"]}]`)).is(ok, "authorization_details.0.streams.0.resources.0", `["a","2026"]`)
	w.post("", "/oauth/par", w.register().params("authorization_details", details(`"streams":[{"name":"entries","fields":["id"],"view":"summary"}]`))).
		is(invalid, "error", "invalid_request")
}

func takesConsentToTraining(w *world) {
	const training = entriesOnly + `,"purpose_code":"` + api.PurposeAITraining + `"`
	a := w.register().ask(details(training))
	without := a.review(api.GrantChoice{})
	_, err := a.tryToApprove(without)
	refused(w.t, err, api.CodeInvalidRequest)
	without.Choice.AITrainingConsented = true
	_, err = a.tryToApprove(without)
	refused(w.t, err, api.CodeInvalidState)
	Got(a.tryToApprove(a.review(without.Choice)))(w.t)

	w.post("", "/oauth/par", a.params("authorization_details", "["+entry(training)+","+entry(`"streams":[{"name":"ranks"}]`)+"]")).
		is(invalid, "error", "invalid_authorization_details")
	byHand := `{"client_name":"Lab","connection_ids":["` + w.home + `"],` + training
	w.post(w.Bearer(), "/v1/owner/grants", byHand+`}`).is(invalid, "error.param", "ai_training_consented")
	w.post(w.Bearer(), "/v1/owner/grants", byHand+`,"ai_training_consented":true}`).is(http.StatusCreated)
}

func bindsToARevision(w *world) {
	a := w.register().ask("")
	narrow, wide := a.review(api.GrantChoice{Picks: []api.GrantPick{pick(w.home, "title")}}), a.review(api.GrantChoice{})
	for revision, code := range map[string]api.Code{
		"": api.CodeInvalidRequest, narrow.Revision: api.CodeInvalidState, w.register().ask("").review(wide.Choice).Revision: api.CodeInvalidState,
	} {
		_, err := a.tryToApprove(api.GrantRequest{Choice: wide.Choice, Revision: revision})
		refused(w.t, err, code)
	}
	Got(a.tryToApprove(wide))(w.t)
}

func keepsOneSnapshot(shared *world) {
	w := newWorld(shared.t)
	a := w.register().ask(details(entriesOnly))
	w.install(strings.NewReplacer("1.2.0", "2.0.0", `"text": {`, `"secret": {"type": "string"}, "text": {`).Replace(manifest))
	summary := Got(w.owner.GrantSummary(w.t.Context(), a.approve()[0].GrantID))(w.t)
	kept := string(summary.Evidence.Declaration)
	if summary.Grant.SourceDeclaration.Version != "1.2.0" || slices.Contains(summary.Grant.Streams[0].Fields, "secret") ||
		!strings.Contains(kept, "Diary entries") || strings.Contains(kept, "secret") {
		w.t.Errorf("the later manifest counted: %+v\n%s", summary.Grant, kept)
	}
	w.granted(details(entriesOnly)).is(ok, "authorization_details.0.streams.0.fields.3", "secret")
}

func authenticatesIntrospection(w *world) {
	token, other := w.granted("").get("access_token"), w.granted("").get("access_token")
	w.post("", "/oauth/introspect", "token="+token).is(http.StatusUnauthorized)
	w.post(other, "/oauth/introspect", "token="+token).is(ok, "@ugly", `{"active":false}`)
	for _, asker := range []string{token, w.Bearer()} {
		w.post(asker, "/oauth/introspect", "token="+token).is(ok, "active", "true", "authorization_details.0.streams.0.instance_ids.0", w.home)
	}
}

func refusesUnknownState(shared *world) {
	w := newWorld(shared.t)
	issued := w.granted("")
	w.Stop()
	db := Got(controldb.Open(w.Home.ControlDB()))(w.t)
	err := db.Update(func(tx *controldb.Tx) error {
		const rows = controldb.Table[json.RawMessage](controldb.Grants)
		row, _ := rows.Get(tx, issued.get("grant_id"))
		rows.Put(tx, issued.get("grant_id"), append([]byte(`{"weekdays_only":true,`), row[1:]...))
		return nil
	})
	if err := errors.Join(err, db.Close()); err != nil {
		w.t.Fatal(err)
	}
	w.Restart()
	token := issued.get("access_token")
	w.get(token, records).is(http.StatusForbidden, "error.code", "grant_invalid")
	w.tool(token, "schema", "{}").is(http.StatusUnauthorized)
	w.post(w.Bearer(), "/oauth/introspect", "token="+token).is(ok, "active", "false")
}
