// These tests hold every release to the homes and backups that earlier ones
// wrote, which are kept in testdata/homes; see docs/dev/stress-and-formats.md.
package formats_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"pdpp/internal/core/backup"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

const (
	homes = "../../testdata/homes"

	homeFile    = "home.tar.gz"
	backupFile  = "backup.tar.gz"
	answersFile = "answers.json"
	// A sample may also have a sealed backup and a folder of snapshots.
	sealedFile, snapshotsDir, keyringFile = "sealed.pdpp", "snapshots", "keyring"

	erasedLine, ruleQuery = `{"key":"erased","data":{"text":"regretted"}}`, "label:spam"

	memberEmail, memberPassword = "member@example.org", "correct horse"
)

// current names the sample of the formats that this release writes.
var current = fmt.Sprintf("control%d-store%d-backup%d", controldb.Format, vault.Format, backup.Format)

// sample is what the release that wrote a home knew of it.
type sample struct {
	// Collector is the connection whose run needs its checkpoint and its secret.
	Collector    string `json:"collector"`
	Subscription string `json:"subscription"`
	// Letters has originals. Erased has blocked the key of erasedLine, and a sample with it has the rule ruleQuery.
	Letters string `json:"letters,omitempty"`
	Erased  string `json:"erased,omitempty"`
	// Tokens are good for this home only, and "session" stands for the owner's.
	Tokens  map[string]string `json:"tokens"`
	Answers []answer          `json:"answers"`
}

// answer is what a GET gave. Body is JSON, or else the text as a JSON string.
type answer struct {
	As     string          `json:"as"`
	Path   string          `json:"path"`
	Status int             `json:"status"`
	Body   json.RawMessage `json:"body"`
}

func (s sample) ask(d *testenv.Daemon, as, path string) answer {
	request := testenv.Request{Method: http.MethodGet, Path: path, Bearer: s.Tokens[as]}
	if request.Bearer == "" {
		request.Session = d.Session()
	}
	resp := d.Do(request)
	var body any = resp.Body
	if strings.HasPrefix(resp.Header.Get("Content-Type"), "application/json") {
		Check(json.Unmarshal([]byte(resp.Body), &body))
	}
	return answer{As: as, Path: path, Status: resp.Status, Body: Must(json.Marshal(body))}
}

func ctl(t *testing.T, d *testenv.Daemon, args ...string) string {
	t.Helper()
	result := d.Ctl(args...)
	if result.Exit != 0 {
		t.Fatalf("pdppctl %v: %+v", args, result)
	}
	return strings.TrimSpace(result.Stdout)
}

func TestThisReleaseHasASample(t *testing.T) {
	if _, err := os.Stat(filepath.Join(homes, current, answersFile)); err != nil {
		t.Errorf("a format has changed; keep the old sample, and add one with: go test ./e2e/formats -run WriteSample -write\n%v", err)
	}
}

func TestSamplesOpenWhole(t *testing.T) {
	testenv.Slow(t)
	for _, dir := range Must(filepath.Glob(filepath.Join(homes, "*"))) {
		var s sample
		Check(json.Unmarshal(Must(os.ReadFile(filepath.Join(dir, answersFile))), &s))
		for _, file := range []string{homeFile, backupFile, sealedFile, snapshotsDir} {
			keyed := file == sealedFile || file == snapshotsDir
			if _, err := os.Stat(filepath.Join(dir, file)); err != nil && keyed {
				continue
			}
			t.Run(filepath.Base(dir)+"/"+file, func(t *testing.T) {
				t.Parallel()
				place := testenv.NewHome(t)
				unpack := exec.Command("tar", "-xzopf", filepath.Join(dir, file), "-C", string(place))
				if file != homeFile {
					unpack = exec.Command(filepath.Join(testenv.Binaries(t), "pdppctl"), "restore", filepath.Join(dir, file), "--home", string(place))
					unpack.Env = []string{}
				}
				if keyed {
					// A copy, since deletes write to it.
					keyring := filepath.Join(t.TempDir(), keyringFile)
					Check(os.WriteFile(keyring, Must(os.ReadFile(filepath.Join(dir, keyringFile))), 0o600))
					unpack.Args = append(unpack.Args, "--keyring", keyring)
				}
				if out, err := unpack.CombinedOutput(); err != nil {
					t.Fatalf("%v\n%s", err, out)
				}
				d := testenv.Start(t, testenv.Options{Home: place})
				ctl(t, d, "doctor")
				s.compare(t, d)
				s.carryOn(t, d)
			})
		}
	}
}

func TestASnapshotOfEachSampleRestoresWhole(t *testing.T) {
	testenv.Costly(t)
	for _, dir := range Must(filepath.Glob(filepath.Join(homes, "*"))) {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			t.Parallel()
			var s sample
			Check(json.Unmarshal(Must(os.ReadFile(filepath.Join(dir, answersFile))), &s))
			old, restored, work := testenv.NewHome(t), testenv.NewHome(t), t.TempDir()
			Check(exec.Command("tar", "-xzopf", filepath.Join(dir, homeFile), "-C", string(old)).Run())
			d, folder, keyring := testenv.Start(t, testenv.Options{Home: old}), filepath.Join(work, snapshotsDir), filepath.Join(work, keyringFile)
			ctl(t, d, "backup", folder, "--keyring", keyring, "--incremental", "--include-key")
			// A pack of format 2 has no suffix.
			for _, pack := range Must(filepath.Glob(filepath.Join(old.Connections(), "*", "packs", "*"))) {
				if filepath.Ext(pack) == "" {
					t.Errorf("the backup did not move %s", pack)
				}
			}
			ctl(t, d, "restore", folder, "--keyring", keyring, "--home", string(restored))
			d.Stop()
			s.compare(t, testenv.Start(t, testenv.Options{Home: restored}))
		})
	}
}

func (s sample) compare(t *testing.T, d *testenv.Daemon) {
	for _, then := range s.Answers {
		now := s.ask(d, then.As, then.Path)
		var want, got any
		Check(json.Unmarshal(then.Body, &want))
		Check(json.Unmarshal(now.Body, &got))
		if now.Status != then.Status {
			t.Errorf("GET %s as %s: status %d, was %d", then.Path, then.As, now.Status, then.Status)
		}
		requireKept(t, "GET "+then.Path+" as "+then.As+": ", want, got)
	}
}

// requireKept allows a later release to add fields, and nothing else.
func requireKept(t *testing.T, at string, want, got any) {
	switch want := want.(type) {
	case map[string]any:
		members, _ := got.(map[string]any)
		for name, value := range want {
			// What format 1 called a connection's size is its content_bytes, and its size on disk varies.
			if name == "size_bytes" && want["object"] == "owner_connection" {
				name, value = "content_bytes", cmp.Or(want["content_bytes"], value)
			}
			requireKept(t, at+"."+name, value, members[name])
		}
	case []any:
		items, _ := got.([]any)
		if len(items) != len(want) {
			t.Errorf("%s has %d items, had %d", at, len(items), len(want))
			return
		}
		for i := range want {
			requireKept(t, fmt.Sprint(at, ".", i), want[i], items[i])
		}
	default:
		if got != want {
			t.Errorf("%s is %.200v, was %.200v", at, got, want)
		}
	}
}

// carryOn uses what no answer shows, and then erases everything.
func (s sample) carryOn(t *testing.T, d *testenv.Daemon) {
	// First, since its callback's port is no longer ours to call.
	ctl(t, d, "subscriptions", "delete", s.Subscription)
	for _, keyring := range Must(d.Client().Keyrings(t.Context())).Data {
		if !keyring.Reachable { // it lay where the sample was written
			ctl(t, d, "keyrings", "forget", keyring.Path)
		}
	}
	if s.Erased != "" {
		s.checkErasures(t, d)
	}
	member := client.New(client.Options{URL: d.URL, Login: api.Login{Email: memberEmail, Password: memberPassword}})
	defer member.Close()
	Must(member.OpenSession(t.Context()))
	ctl(t, d, "connections", "run", s.Collector)
	if record := ctl(t, d, "records", "get", s.Collector, "notes", "resumed", "--jq", ".data.secret"); record != "as given" {
		t.Errorf("the run's secret was %q", record)
	}
	for _, conn := range Must(d.Client().Connections(t.Context(), api.ConnectionFilter{})).Data {
		if conn.SourceBinding.Kind == api.BindingDefaultAccount {
			ctl(t, d, "connections", "adopt", conn.ConnectionID)
		}
		if deletion := Must(d.Client().DeleteConnection(t.Context(), conn.ConnectionID, api.DeleteOptions{})); deletion.DeletedRecordCount != conn.RecordCount {
			t.Errorf("deleted %d of %d records", deletion.DeletedRecordCount, conn.RecordCount)
		}
	}
	if left := Must(os.ReadDir(d.Home.Connections())); len(left) > 0 {
		t.Errorf("still on disk: %v", left)
	}
}

func (s sample) checkErasures(t *testing.T, d *testenv.Daemon) {
	Must(d.Client().Ingest(t.Context(), api.IngestTarget{ConnectionID: s.Erased}, "notes", strings.NewReader(erasedLine)))
	if _, err := d.Client().Record(t.Context(), s.Erased, "notes", "erased"); err == nil {
		t.Error("an erased record came back")
	}
	if query := ctl(t, d, "rules", "list", "--jq", ".data[].query"); query != ruleQuery {
		t.Errorf("the rule is %q", query)
	}
	ctl(t, d, "rules", "remove", ctl(t, d, "rules", "list", "--jq", ".data[].rule_id"))
}

func TestDoctorNamesAllThatALostKeyCosts(t *testing.T) {
	place := testenv.NewHome(t)
	Check(exec.Command("tar", "-xzopf", filepath.Join(homes, current, homeFile), "-C", string(place)).Run())
	Check(os.Remove(filepath.Join(string(place), "key")))
	d := testenv.Start(t, testenv.Options{Home: place, NoDoctor: true})
	commands := d.Ctl("doctor", "--jq", `[.findings[].command | split(" ")[1:3] | join(" ")] | sort | join(", ")`).Stdout
	if want := "auth-configs set, connections login, connections set, subscriptions delete\n"; commands != want {
		t.Errorf("the doctor advises %q, want %q", commands, want)
	}
}

// Release 0.2.0 could leave two kinds of quickly compressed block, which only its sample keeps readable.
func TestASampleHoldsBothQuickKindsOfBlock(t *testing.T) {
	place := t.TempDir()
	Check(exec.Command("tar", "-xzopf", filepath.Join(homes, "release-0.2.0", homeFile), "-C", place).Run())
	marks := map[byte]int{}
	for _, key := range Must(filepath.Glob(filepath.Join(place, "keys", "cin_*"))) {
		for mark, count := range testenv.CompressionMarks(filepath.Join(place, "connections", filepath.Base(key), vault.DataFile), key) {
			marks[mark] += count
		}
	}
	if marks['m'] == 0 || marks['l'] == 0 {
		t.Errorf("the sample has %d blocks with matches and %d of literals", marks['m'], marks['l'])
	}
}
