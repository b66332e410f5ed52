package console_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// site is a real daemon, with the ways to put things in it.
type site struct {
	*testenv.Daemon
	t   *testing.T
	api *client.Client
}

func newSite(t *testing.T) *site {
	t.Helper()
	d := testenv.Start(t, testenv.Options{})
	return &site{Daemon: d, t: t, api: d.Client()}
}

func (s *site) link() string { return Got(s.api.CreateConsoleLink(s.t.Context()))(s.t).URL }

func (s *site) file(name, content string) string {
	s.t.Helper()
	path := filepath.Join(s.t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		s.t.Fatal(err)
	}
	return path
}

func message(n int, from, subject, body string) string {
	sent := time.Date(2026, time.March, n, 9, 7*n%60, 0, 0, time.UTC)
	return fmt.Sprintf("From sender@mail.example %s\nFrom: %s\nTo: owner@home.example\nDate: %s\nMessage-ID: <%d@mail.example>\nSubject: %s\n\n%s\n\n",
		sent.Format(time.ANSIC), from, sent.Format(time.RFC1123Z), n, subject, body)
}

var sampleMail = message(2, "billing@shop.example", "Your receipt", "Thank you for order 1042.") +
	message(4, "office@flats.example", "The spare key", "It is under the blue flowerpot.") +
	message(6, "desk@library.example", "Books due on Friday", "Two books are due back.")

// collect adds a connection and waits for its first run.
func (s *site) collect(req api.NewConnection) string {
	s.t.Helper()
	id := Got(s.api.AddConnection(s.t.Context(), req))(s.t).ConnectionID
	run := Got(s.api.WaitRun(s.t.Context(), s.start(id), testenv.Patience))(s.t)
	if run.Status != api.RunSucceeded {
		s.t.Fatalf("the run ended as %s: %+v", run.Status, run.Failure)
	}
	return id
}

func (s *site) addMail(name, mbox string) string {
	s.t.Helper()
	return s.collect(api.NewConnection{ConnectorID: "mbox", DisplayName: name, Settings: map[string]string{"path": s.file("mail.mbox", mbox)}})
}

func (s *site) start(id string) string {
	s.t.Helper()
	return Got(s.api.StartRun(s.t.Context(), id, api.RunOptions{}))(s.t).RunID
}

// install adds a connector that runs a shell script, or with none only takes ingests.
func (s *site) install(manifest, script string) {
	s.t.Helper()
	req := api.InstallConnector{Manifest: json.RawMessage(manifest)}
	if script != "" {
		req.Command = []string{"/bin/sh", s.file("connector.sh", script)}
	}
	Got(s.api.InstallConnector(s.t.Context(), req))(s.t)
}

// addAsker adds a connection whose runs wait to be given the code 424242.
func (s *site) addAsker() string {
	s.t.Helper()
	s.install(`{"connector_key": "shop", "display_name": "Web shop", "streams": [{"name": "orders"}]}`, `read -r start
echo '{"type":"INTERACTION","request_id":"q1","kind":"otp","message":"Enter the code that was sent to your phone.","schema":{"required":["code"],"properties":{"code":{"type":"string"}}}}'
read -r answer
case $answer in *424242*) ;; *) exit 1 ;; esac
echo '{"type":"RECORD","stream":"orders","key":"1","data":{"id":"1","item":"Kettle"},"emitted_at":"2026-03-01T00:00:00Z"}'
echo '{"type":"DONE","status":"succeeded","records_emitted":1}'
`)
	return Got(s.api.AddConnection(s.t.Context(), api.NewConnection{ConnectorID: "shop", DisplayName: "Orders"}))(s.t).ConnectionID
}

// addDefaultAccount makes a connection as an ingest does, from lines of NDJSON.
func (s *site) addDefaultAccount(lines string) string {
	s.t.Helper()
	s.install(`{"connector_key": "notes", "display_name": "Notes", "streams": [{"name": "notes"}]}`, "")
	return Got(s.api.Ingest(s.t.Context(), api.IngestTarget{ConnectorID: "notes"}, "notes", strings.NewReader(lines)))(s.t).ConnectionID
}

const oneNote = `{"key":"1","data":{"id":"1","text":"Water the plants"}}`

func (s *site) connection(id string) api.Connection {
	s.t.Helper()
	return Got(s.api.Connection(s.t.Context(), id))(s.t)
}

func (s *site) events(filter api.AuditFilter) []api.AuditEvent {
	s.t.Helper()
	return Got(s.api.Audit(s.t.Context(), filter))(s.t).Data
}

const password = "correct horse battery"

func (s *site) addMember(email, role string) {
	s.t.Helper()
	Got(s.api.AddMember(s.t.Context(), api.NewMember{Email: email, Role: role, Password: password}))(s.t)
}

// askForToken starts the device flow as an agent would.
func (s *site) askForToken(name string) (clientID string, flow api.DeviceAuthorization) {
	s.t.Helper()
	clientID = Got(s.api.RegisterClient(s.t.Context(), name))(s.t).ClientID
	return clientID, Got(s.api.RequestToken(s.t.Context(), clientID))(s.t)
}

func records(id string) string { return "/dashboard/records/" + id }

func contains(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Fatalf("%q is missing from:\n%s", want, text)
		}
	}
}

func lacks(t *testing.T, text string, unwanted ...string) {
	t.Helper()
	for _, found := range unwanted {
		if strings.Contains(text, found) {
			t.Fatalf("%q should not be in:\n%s", found, text)
		}
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}
