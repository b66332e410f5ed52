// These tests put the real daemon through crashes, races, damage, full disks and
// its limits; see docs/dev/stress-and-formats.md.
package stress_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

var seed = flag.Uint64("seed", 1, "seed of the random moments, operations and damage")

const stream = "notes"

// collector sends the round of records that follows its checkpoint, and never
// an earlier one. So a checkpoint that got ahead of its records leaves a gap.
const collector = `
read -r start
case $start in *'"round":'*) round=${start#*'"round":'}; round=${round%%\}*};; *) round=0;; esac
round=$((round + 1))
echo "$MARK" >"$HOME/login"
echo "$MARK" >"$TMPDIR/scratch"
for i in 0 1 2 3 4; do
	echo '{"type":"RECORD","stream":"notes","key":"run-'$round-$i'","data":{"text":"'$MARK'"}}'
done
echo '{"type":"STATE","stream":"notes","cursor":{"round":'$round'}}'
echo '{"type":"DONE","status":"succeeded","records_emitted":5}'
`

const recordsPerRound = 5

// rig is a daemon with the connector "notes", and the owner's session.
type rig struct {
	*testenv.Daemon
	t     *testing.T
	owner *client.Client
	token string
	// keyring is where a test may have one made.
	keyring string
}

func newRig(t *testing.T, opts testenv.Options) *rig {
	r := &rig{Daemon: testenv.Start(t, opts), t: t, keyring: filepath.Join(t.TempDir(), "keyring")}
	r.owner, r.token = r.Client(), r.Bearer()
	r.install("notes", collector)
	return r
}

func (r *rig) install(key, script string) {
	manifest := fmt.Sprintf(`{"connector_key":%q,"streams":[{"name":%q}]}`, key, stream)
	Must(r.owner.InstallConnector(r.t.Context(), api.InstallConnector{Manifest: []byte(manifest), Command: []string{"/bin/sh", "-c", script}}))
}

// restart also drops the connections to the daemon that was.
func (r *rig) restart(env ...string) {
	r.Env = env
	r.Restart()
	r.owner.Close()
}

// agent returns a client with the owner's bearer, on TCP.
func (r *rig) agent() *client.Client {
	c := client.New(client.Options{URL: r.URL, Token: r.token})
	r.t.Cleanup(c.Close)
	return c
}

// source asks for a connection whose settings, records and files will hold mark.
func source(name, mark string) api.NewConnection {
	return api.NewConnection{ConnectorID: "notes", DisplayName: name, Settings: map[string]string{"MARK": mark}, Secrets: map[string]string{"PIN": "pin of " + name}}
}

// connect makes a connection that holds n records.
func (r *rig) connect(mark string, n int) string {
	id := Must(r.owner.AddConnection(r.t.Context(), source("Notes", mark))).ConnectionID
	Must(r.ingest(id, numbered("first", n, mark)))
	return id
}

// notes are records' texts by key.
type notes map[string]string

func numbered(prefix string, n int, text string) notes {
	batch := notes{}
	for i := range n {
		batch[fmt.Sprintf("%s-%d", prefix, i)] = text
	}
	return batch
}

func (n notes) lines() *bytes.Buffer {
	var out bytes.Buffer
	for key, text := range n {
		fmt.Fprintf(&out, `{"key":%q,"data":{"text":%q}}`+"\n", key, text)
	}
	return &out
}

func (r *rig) ingest(id string, batch notes) (api.IngestResult, error) {
	return r.owner.Ingest(r.t.Context(), api.IngestTarget{ConnectionID: id}, stream, batch.lines())
}

func (r *rig) export(id string) (notes, error) {
	var out bytes.Buffer
	if _, err := r.owner.Export(r.t.Context(), id, api.ExportOptions{}, &out); err != nil {
		return nil, err
	}
	stored := notes{}
	for line := range bytes.Lines(out.Bytes()) {
		var record struct {
			Key  string
			Data struct{ Text string }
		}
		if err := json.Unmarshal(line, &record); err != nil {
			return nil, err
		}
		stored[record.Key] = record.Data.Text
	}
	return stored, nil
}

func (r *rig) upload(id, content string) (blob api.Blob, err error) {
	resp, err := testenv.Send(r.Socket, "", testenv.Request{Method: http.MethodPost, Path: "/v1/blobs?stream=notes&connection_id=" + id, Bearer: r.token, Body: content})
	if err != nil {
		return blob, api.Errorf(api.CodeUnreachable, "%v", err)
	}
	if resp.Status != http.StatusOK {
		return blob, refusalIn(resp.Body)
	}
	err = json.Unmarshal([]byte(resp.Body), &blob)
	return blob, err
}

func refusalIn(body string) error {
	var envelope api.ErrorEnvelope
	if json.Unmarshal([]byte(body), &envelope) != nil || envelope.Error == nil {
		return fmt.Errorf("no error envelope in %.200q", body)
	}
	return envelope.Error
}

func (r *rig) download(id, blobID string) (string, error) {
	var content strings.Builder
	err := r.owner.DownloadBlob(r.t.Context(), id, blobID, &content)
	return content.String(), err
}

// run collects, and returns the run once it has ended.
func (r *rig) run(id string) (api.Run, error) {
	started, err := r.owner.StartRun(r.t.Context(), id, api.RunOptions{})
	if err != nil {
		return api.Run{}, err
	}
	return r.owner.WaitRun(r.t.Context(), started.RunID, testenv.Patience)
}

func (r *rig) delete(id string) (api.Deletion, error) {
	return r.owner.DeleteConnection(r.t.Context(), id, api.DeleteOptions{ConfirmID: &id})
}

// events counts the audit events of a type and status, about one connection or, for "", any.
func (r *rig) events(id, eventType, status string) int {
	return len(Must(r.owner.Audit(r.t.Context(), api.AuditFilter{ConnectionID: id, Type: eventType, Status: status, Page: api.Page{Limit: 1000}})).Data)
}

func (r *rig) requireHealthy() {
	r.t.Helper()
	if checkup := Must(r.owner.Doctor(r.t.Context())); !checkup.Healthy {
		r.t.Fatalf("the doctor found: %+v", checkup.Findings)
	}
}

func (r *rig) requireErased(mark string) {
	r.t.Helper()
	if found := r.Find(mark); len(found) > 0 {
		r.t.Fatalf("%q is still in %v", mark, found)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func refused(t *testing.T, what string, err error, want api.Code) {
	t.Helper()
	if got := api.CodeOf(err); got != want {
		t.Fatalf("%s: got %q (%v), want %q", what, got, err, want)
	}
}

func failure[T any](_ T, err error) error { return err }

// keyOf returns the start of a connection's key.
func (r *rig) keyOf(id string) []byte {
	return Must(os.ReadFile(filepath.Join(r.Home.Keys(), id)))[:32]
}

// backupKeyOf returns a connection's key in a keyring, where it follows a name of 64 bytes and a label of 16.
func backupKeyOf(keyring, id string) []byte {
	content := Must(os.ReadFile(keyring))
	return content[bytes.Index(content, []byte(id))+80:][:32]
}

func (r *rig) ctl(args ...string) string {
	r.t.Helper()
	result := r.Ctl(args...)
	if result.Exit != 0 {
		r.t.Fatalf("pdppctl %v: %+v", args, result)
	}
	return strings.TrimSpace(result.Stdout)
}
