package formats_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/json"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pdpp/internal/testenv"
	"pdpp/internal/testenv/eventstest"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/oauthmock"
	"pdpp/pkg/api"
)

var write = flag.Bool("write", false, "write the sample of this release's formats, which must not exist yet")

// sources is where imported files lie while a sample is written. Their paths
// are stored, so it is a place that says nothing of the machine.
const sources = "/tmp/pdpp-sample"

const notesManifest = `{"connector_key":"notes","streams":[{"name":"notes","primary_key":["id"],"cursor_field":"at","consent_time_field":"at",
	"schema":{"type":"object","properties":{"id":{"type":"string"},"at":{"type":"string"},"text":{"type":"string"},"secret":{"type":"string"}}}}]}`

const notesProgram = `read -r start
case $start in *'"at":7'*) key=resumed;; *) key=first;; esac
[ "$PIN" = swordfish ] && secret='as given' || secret=lost
echo '{"type":"RECORD","stream":"notes","key":"'$key'","data":{"secret":"'"$secret"'"}}'
echo '{"type":"STATE","stream":"notes","cursor":{"at":7}}'
echo 'a line for the log' >&2
echo '{"type":"DONE","status":"succeeded","records_emitted":1}'`

type writer struct {
	*testenv.Daemon
	t *testing.T
	sample
	lastEvent time.Time
}

func (w *writer) ctl(args ...string) string { return ctl(w.t, w.Daemon, args...) }

func (w *writer) add(args ...string) string {
	return w.ctl(slices.Concat([]string{"connections", "add", "--jq", ".connection_id"}, args)...)
}

func (w *writer) install(manifest, program string) {
	Must(w.Client().InstallConnector(w.t.Context(), api.InstallConnector{Manifest: []byte(manifest), Command: []string{"/bin/sh", "-c", program}, Path: "/usr/bin:/bin"}))
}

func (w *writer) ingest(target api.IngestTarget, stream, lines string) {
	if result := Must(w.Client().Ingest(w.t.Context(), target, stream, strings.NewReader(lines))); result.RecordsRejected > 0 {
		w.t.Fatal(result.Rejections)
	}
}

func TestWriteSample(t *testing.T) {
	if !*write {
		t.Skip("only with -write")
	}
	Check(os.Mkdir(sources, 0o700))
	defer os.RemoveAll(sources)
	Check(os.CopyFS(sources, os.DirFS("../../internal/cli/samples")))
	env := []string{"PIN=swordfish", "PASSWORD=" + memberPassword, "CLIENT_SECRET=" + oauthmock.ClientSecret}
	w := &writer{Daemon: testenv.Start(t, testenv.Options{Env: env}), t: t, sample: sample{Tokens: map[string]string{}}}
	large := w.addConnections()
	w.addLetters()
	w.addErasures(large)
	w.addAccess(large)

	// Each backup holds the events up to here, and not those of the later backups.
	w.lastEvent = Must(w.Client().Audit(t.Context(), api.AuditFilter{Page: api.Page{Limit: 1}})).Data[0].OccurredAt
	backups, keyring := t.TempDir(), filepath.Join(sources, keyringFile)
	w.ctl("backup", filepath.Join(backups, backupFile), "--include-key")
	w.ctl("backup", filepath.Join(backups, sealedFile), "--include-key", "--keyring", keyring)
	w.ctl("backup", filepath.Join(backups, snapshotsDir), "--include-key", "--keyring", keyring, "--incremental")
	w.Restart()
	w.recordAnswers(large)
	w.Stop()

	dir := filepath.Join(homes, current)
	files := map[string][]byte{homeFile: w.packHome(), keyringFile: Must(os.ReadFile(keyring)), answersFile: w.encode()}
	Check(os.Mkdir(dir, 0o755))
	Check(os.CopyFS(dir, os.DirFS(backups)))
	for name, content := range files {
		Check(os.WriteFile(filepath.Join(dir, name), content, 0o644))
	}
}

// addConnections returns the one whose records are partly in its indexes.
func (w *writer) addConnections() (large string) {
	w.install(notesManifest, notesProgram)
	w.ctl("projects", "create", "work")
	w.add("mbox", "--set", "path="+sources+"/mail.mbox", "--name", "Old mail")
	w.add("csv", "--set", "path="+sources+"/bank.csv", "--project", "work")
	w.ctl("jobs", "revoke", "--project", "work", "--yes", "--confirm-id", w.ctl("projects", "list", "--jq", `.data[] | select(.name == "work").project_id`))
	w.Collector = w.add("notes", "--secret", "PIN=env:PIN", "--name", "Collected notes")
	w.ctl("connections", "schedule", "set", w.Collector, "--every", "6h", "--paused")
	deleted := w.add("csv", "--set", "path="+sources+"/bank.csv")
	w.ctl("connections", "delete", deleted, "--yes", "--confirm-id", deleted)
	w.ingest(api.IngestTarget{ConnectorID: "vcard"}, "contacts", `{"key":"c1","data":{"full_name":"Zoë Example"}}`)
	w.Tokens["device"] = w.ctl("devices", "enroll", "laptop", "--connector", "ical", "--jq", ".device_token")

	large = w.add("notes", "--no-run", "--name", "Sent notes")
	var lines strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&lines, `{"key":"%d","emitted_at":"2026-01-01T00:00:00Z","data":{"at":"2025-01-%02d"}}`+"\n", i, 1+i%28)
	}
	w.ingest(api.IngestTarget{ConnectionID: large}, "notes", lines.String())
	w.ingest(api.IngestTarget{ConnectionID: large}, "notes", `{"key":"1","data":{"at":"2025-02-01","text":"changed"}}`+"\n"+`{"key":"2","op":"delete"}`)

	provider := oauthmock.Start(w.t)
	w.install(oauthmock.Manifest, oauthmock.Program)
	create := []string{"auth-configs", "create", oauthmock.ConnectorKey, "--secret", "client_secret=env:CLIENT_SECRET", "--jq", ".auth_config_id"}
	for name, value := range provider.Settings() {
		create = append(create, "--set", name+"="+value)
	}
	url := w.ctl("connections", "add", oauthmock.ConnectorKey, "--auth-config", w.ctl(create...), "--no-wait", "--jq", ".next_step.url")
	if status, page, err := oauthmock.Browse(url); status != http.StatusOK {
		w.t.Fatal(status, page, err)
	}
	testenv.Eventually(w.t, "runs to end", func() bool { return w.ctl("runs", "list", "--jq", `any(.data[]; .status == "active")`) == "false" })
	return large
}

// addLetters leaves originals that are recipes, in a group that was sealed again when one of them was purged.
func (w *writer) addLetters() {
	var mbox strings.Builder
	for i := range 3 {
		fmt.Fprintf(&mbox, "From a@example.org Mon Mar  2 09:14:00 2026\nMessage-ID: <%d@example.org>\nSubject: Letter %[1]d\nContent-Type: multipart/mixed; boundary=b\n\n"+
			"--b\n\nHello.\n--b\nContent-Disposition: attachment; filename=%[1]d.txt\nContent-Transfer-Encoding: base64\n\n", i)
		for line := range slices.Chunk(bytes.Repeat(fmt.Appendf(nil, "A line of attachment %d.\n", i), 40), 57) {
			mbox.WriteString(base64.StdEncoding.EncodeToString(line) + "\n")
		}
		mbox.WriteString("--b--\n\n")
	}
	Check(os.WriteFile(sources+"/letters.mbox", []byte(mbox.String()), 0o600))
	w.Letters = w.add("mbox", "--set", "path="+sources+"/letters.mbox", "--name", "Letters")
	key := w.ctl("records", "list", w.Letters, "--jq", ".data[0].id")
	w.ctl("records", "delete", w.Letters, "messages", key, "--purge", "--yes", "--confirm-id", key)
}

// addErasures leaves a blocked key and a rule.
func (w *writer) addErasures(large string) {
	w.ingest(api.IngestTarget{ConnectionID: large}, "notes", erasedLine)
	for _, terms := range [][]string{{"text:=regretted", "--connection", large}, {ruleQuery, "--always"}} {
		erase := append([]string{"records", "erase"}, terms...)
		plan := w.ctl(slices.Concat(erase, []string{"--dry-run", "--jq", ".plan_id"})...)
		w.ctl(slices.Concat(erase, []string{"--yes", "--confirm-id", plan})...)
	}
	w.Erased = large
}

func (w *writer) addAccess(large string) {
	w.ctl("orgs", "create", "family")
	w.ctl("members", "add", memberEmail, "--role", "admin", "--password", "env:PASSWORD")
	w.Tokens["agent"] = w.ctl("tokens", "create", "agent", "--jq", ".token")
	w.Tokens["project"] = w.ctl("tokens", "create", "work agent", "--project", "work", "--jq", ".token")
	ended := Must(w.Client().CreateToken(w.t.Context(), api.NewToken{Name: "ended"}))
	w.Tokens["ended"] = ended.Token
	w.ctl("tokens", "revoke", ended.TokenID)
	w.Tokens["grant"] = w.ctl("grants", "create", "--client", "Digest", "--connection", large, "--stream", "notes", "--fields", "at", "--since", "2025-01-28", "--yes", "--jq", ".token")
	blob := testenv.Request{Method: http.MethodPost, Path: "/v1/blobs?stream=notes&mime_type=text/plain&connection_id=" + large, Bearer: w.Tokens["agent"], Body: "an attachment"}
	if resp := w.Do(blob); resp.Status != http.StatusOK {
		w.t.Fatal(resp.Body)
	}
	// Last, so that no delivery is left waiting.
	w.Subscription = w.ctl("subscriptions", "create", eventstest.Start(w.t).URL, "--jq", ".subscription_id")
	testenv.Eventually(w.t, "the handshake", func() bool { return w.ctl("subscriptions", "show", w.Subscription, "--jq", ".status") == "active" })
}

func (w *writer) recordAnswers(large string) {
	record := func(as, path string, status int) {
		got := w.ask(w.Daemon, as, path)
		if got.Status != status {
			w.t.Fatalf("GET %s as %s: %d %s", path, as, got.Status, got.Body)
		}
		var body any
		Check(json.Unmarshal(got.Body, &body))
		got.Body = Must(json.Marshal(lasting(body)))
		w.Answers = append(w.Answers, got)
	}
	owner := func(path string) { record("session", "/_ref/"+path, http.StatusOK) }
	ctx, c := w.t.Context(), w.Client()
	for path := range strings.FieldsSeq("orgs projects auth-configs members tokens devices grants event-subscriptions runs") {
		owner(path)
	}
	owner("audit?limit=1000&until=" + w.lastEvent.Format("2006-01-02T15:04:05.000Z"))
	owner("jobs/revoke/" + Must(c.Jobs(ctx, api.JobFilter{})).Data[0].JobID)
	owner("runs/" + Must(c.Runs(ctx, api.RunFilter{ConnectionID: w.Collector})).Data[0].RunID + "/logs")
	for _, conn := range Must(c.Connections(ctx, api.ConnectionFilter{})).Data {
		path := "connections/" + conn.ConnectionID
		owner(path)
		if conn.ConnectionID == large {
			owner(path + "/records?limit=3")
			owner(path + "/records?limit=3&order=asc")
			owner(path + "/records/notes/5000")
			record("session", "/_ref/"+path+"/records/notes/2", http.StatusNotFound)
		} else {
			owner(path + "/export")
		}
		if conn.ConnectionID == w.Letters {
			for id := range strings.FieldsSeq(w.ctl("records", "list", w.Letters, "--jq", ".data[].data.original.blob_ref.blob_id")) {
				owner(path + "/blobs/" + id)
			}
		}
		for _, blob := range Must(c.Blobs(ctx, conn.ConnectionID, api.Page{})).Data {
			owner(path + "/blobs/" + blob.BlobID)
		}
	}
	record("agent", "/v1/owner/connections/"+large, http.StatusOK)
	record("project", "/v1/owner/connections", http.StatusOK)
	record("ended", "/v1/owner/connections", http.StatusUnauthorized)
	record("device", "/v1/owner/connections", http.StatusForbidden)
	record("grant", "/v1/streams/notes/records?limit=3", http.StatusOK)
}

// lasting drops what a home does not decide: addresses, wording and nonces.
func lasting(value any) any {
	switch value := value.(type) {
	case map[string]any:
		maps.DeleteFunc(value, func(name string, member any) bool {
			_, isError := value["code"]
			lasting(member)
			return slices.Contains([]string{"supported_actions", "next_cursor", "links", "next_changes_since", "redirect_uri"}, name) || isError && name != "code"
		})
	case []any:
		for _, item := range value {
			lasting(item)
		}
	}
	return value
}

// encode writes one answer to a line.
func (w *writer) encode() []byte {
	return append(bytes.ReplaceAll(Must(json.Marshal(w.sample)), []byte(`{"as":`), []byte("\n"+`{"as":`)), '\n')
}

// packHome takes the stores byte for byte, and leaves out the daemon's own files.
func (w *writer) packHome() []byte {
	var archive bytes.Buffer
	compressed := Must(gzip.NewWriterLevel(&archive, gzip.BestCompression))
	out, root := tar.NewWriter(compressed), os.DirFS(string(w.Home))
	private := []string{string(w.Home), Must(filepath.Abs("../..")), Must(os.UserHomeDir()) + "/", testenv.Binaries(w.t)}
	Check(fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." || strings.HasPrefix(name, "pdppd.") {
			return err
		}
		if entry.IsDir() {
			return out.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: name + "/", Mode: 0o700})
		}
		content := Must(fs.ReadFile(root, name))
		for _, path := range private {
			if bytes.Contains(content, []byte(path)) {
				w.t.Fatalf("%s names %s", name, path)
			}
		}
		Check(out.WriteHeader(&tar.Header{Name: name, Mode: 0o600, Size: int64(len(content))}))
		_, err = out.Write(content)
		return err
	}))
	Check(out.Close())
	Check(compressed.Close())
	return archive.Bytes()
}
