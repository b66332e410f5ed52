package console_test

import (
	"bytes"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"os"
	"path"
	"testing"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// installBank adds a connector whose one record tells what it was given.
func (s *site) installBank() {
	s.install(`{"connector_key": "bank", "streams": [{"name": "seen"}], "setup": {"modality": "static_secret",
	  "settings": [{"name": "BRANCH", "required": true}, {"name": "LANE"}],
	  "credential_capture": {"fields": [{"name": "PIN", "required": true, "secret": true}]}}}`, `read -r start
echo '{"type":"RECORD","stream":"seen","key":"1","data":{"text":"'"$BRANCH/$LANE/${#PIN}/$RELAY/$KEPT/$DROPPED"'"}}'
echo '{"type":"DONE","status":"succeeded","records_emitted":1}'
`)
}

// collected waits for the run that a form started, and returns its connection.
func (s *site) collected(page answer) api.Connection {
	s.t.Helper()
	if page.banner() != "connected" {
		s.t.Fatalf("no connection was added:\n%s", page.body)
	}
	id := path.Base(page.url.Path)
	testenv.Eventually(s.t, "the first run", func() bool { return s.connection(id).ActiveRunID == "" })
	return s.connection(id)
}

func TestSecretCaptureCompletesAnIntent(t *testing.T) {
	t.Parallel()
	const pin = "pin-5c1e-private"
	s := newSite(t)
	s.installBank()
	intent := Got(s.BearerClient().CreateIntent(t.Context(), api.NewIntent{NewConnection: api.NewConnection{
		ConnectorID: "bank", DisplayName: "Savings",
		Settings: map[string]string{"BRANCH": "north", "LANE": "fast", "RELAY": "relay-7"}, Secrets: map[string]string{"KEPT": "k", "DROPPED": "d"},
	}}))(t)
	v, address := s.owner(), intent.NextStep.URL
	contains(t, v.get(address).body, `value="Savings"`, `value="north"`, `value="fast"`, `value="relay-7"`, `name="keep" value="DROPPED"`)

	refused := v.post(address, "input.PIN", pin, "input.LANE", "slow")
	equal(t, "the status without a required setting", refused.status, http.StatusBadRequest)
	contains(t, refused.body, "is required", `value="slow"`)
	lacks(t, refused.body, pin)

	page := v.post(address, "input.PIN", pin, "input.BRANCH", "south", "keep", "KEPT")
	conn := s.collected(page)
	contains(t, string(Got(s.api.Record(t.Context(), conn.ConnectionID, "seen", "1"))(t).Data), fmt.Sprintf(`"south//%d//k/"`, len(pin)))
	equal(t, "the intent's connection", Got(s.api.Intent(t.Context(), intent.IntentID))(t).ConnectionID, conn.ConnectionID)
	equal(t, "the name", conn.DisplayName, "Savings")
	lacks(t, page.body, pin)
	equal(t, "copies of the secret in the clear", len(s.Find(pin)), 0)
	equal(t, "the status of the spent link", v.get(address).status, http.StatusConflict)
}

func TestSecretCaptureWithoutAnIntent(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.installBank()
	v := s.owner()
	lacks(t, v.get("/connect/static-secret/bank?input.BRANCH=planted&BRANCH=planted").body, "planted")
	conn := s.collected(v.post("/connect/static-secret/bank", "input.PIN", "1234", "input.BRANCH", "east", "input.RELAY", "undeclared"))
	equal(t, "the settings and secrets", fmt.Sprint(conn.Settings, conn.SecretNames), "map[BRANCH:east] [PIN]")
}

// upload sends the files by name and content, less the last cut bytes of the form.
func (v *visitor) upload(address string, cut int, namesAndContents ...string) answer {
	v.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	Got(io.WriteString(Got(form.CreateFormField("_csrf"))(v.t), v.token))(v.t)
	for i := 0; i < len(namesAndContents); i += 2 {
		Got(io.WriteString(Got(form.CreateFormFile("file", namesAndContents[i]))(v.t), namesAndContents[i+1]))(v.t)
	}
	if err := form.Close(); err != nil {
		v.t.Fatal(err)
	}
	body.Truncate(body.Len() - cut)
	return v.send(http.MethodPost, address, form.FormDataContentType(), &body)
}

func TestImportByUploadOrPath(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	v := s.owner()
	intent := Got(s.api.CreateIntent(t.Context(), api.NewIntent{NewConnection: api.NewConnection{ConnectorID: "csv"}}))(t)
	conn := s.collected(v.upload(intent.NextStep.URL, 0, "../../statement.txt", "date,amount\n2026-03-01,4.50\n"))
	equal(t, "the records", conn.RecordCount, 1)
	equal(t, "the path", conn.Settings["path"], "uploads/statement.txt")
	equal(t, "the intent", Got(s.api.Intent(t.Context(), intent.IntentID))(t).Status, api.IntentCompleted)

	contains(t, v.post("/connect/manual-upload/mbox", "input.path", "mail.mbox").body, "must be absolute")
	equal(t, "the records by path", s.collected(v.post("/connect/manual-upload/mbox", "input.path", s.file("mail.mbox", sampleMail))).RecordCount, 3)
}

func TestUploadReachesAnInstalledConnector(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.install(`{"connector_key": "diary", "streams": [{"name": "days"}], "setup": {"modality": "manual_or_upload", "settings": [{"name": "SOURCE", "path": true}]}}`,
		`read -r start; cd /; cat "$SOURCE"; echo '{"type":"DONE","status":"succeeded","records_emitted":1}'`)
	page := s.owner().upload("/connect/manual-upload/diary", 0, "days.txt", `{"type":"RECORD","stream":"days","key":"1","data":{}}`+"\n")
	equal(t, "the records", s.collected(page).RecordCount, 1)
}

func TestRefusedUploadLeavesNothing(t *testing.T) {
	t.Parallel()
	const address = "/connect/manual-upload/mbox"
	s := newSite(t)
	v := s.owner()
	contains(t, v.upload(address, 0).body, "Choose a file")
	contains(t, v.upload(address, 0, "a.mbox", sampleMail, "a.mbox", sampleMail).body, "same name")
	contains(t, v.upload(address, 0, "..", sampleMail).body, "name cannot be used")
	for _, cut := range []int{4, 10, 100, len(sampleMail) + 90, len(sampleMail) + 150} {
		contains(t, v.upload(address, cut, "a.mbox", sampleMail, "b.mbox", sampleMail).body, "cut short")
	}
	v.token = "another"
	equal(t, "the status with a wrong token", v.upload(address, 0, "a.mbox", sampleMail).status, http.StatusForbidden)

	equal(t, "the connections", len(Got(s.api.Connections(t.Context(), api.ConnectionFilter{}))(t).Data), 0)
	equal(t, "their directories", len(Got(os.ReadDir(s.Home.Connections()))(t)), 0)
}
