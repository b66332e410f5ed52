package released_test

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pdpp/internal/testenv"
	"pdpp/internal/testenv/dovecottest"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// twins are identical and have no Message-ID, so they are two records with one original.
var twins = strings.Repeat("From a@example.org Mon Jan  1 10:00:00 2024\nFrom: a@example.org\nSubject: Ping\n\nAre you there?\n\n", 2)

func ctl(t *testing.T, d *testenv.Daemon, args ...string) string {
	t.Helper()
	result := d.Ctl(args...)
	if result.Exit != 0 {
		t.Fatalf("pdppctl %q: %+v", args, result)
	}
	return result.Stdout
}

func recordIDs(t *testing.T, d *testenv.Daemon, name string) []string {
	t.Helper()
	ids := strings.Fields(ctl(t, d, "records", "list", name, "--jq", ".data[].id"))
	slices.Sort(ids)
	return ids
}

func lackingCount(t *testing.T, d *testenv.Daemon, name string) string {
	t.Helper()
	return strings.TrimSpace(ctl(t, d, "connections", "show", name, "--jq", ".missing_originals.record_count // 0"))
}

func TestAConnectionOfAnEarlierReleaseGainsItsOriginals(t *testing.T) {
	d := testenv.Start(t, testenv.Options{Release: "0.2.0"})
	mailbox := filepath.Join(t.TempDir(), "twins.mbox")
	Check(os.WriteFile(mailbox, []byte(twins), 0o600))
	ctl(t, d, "import", "../../testdata/fixtures/takeout.zip", "--yes")
	ctl(t, d, "connections", "add", "mbox", "--name", "Text only", "--set", "path="+mailbox)
	ctl(t, d, "connections", "run", "Text only")
	before := map[string][]string{}
	for _, conn := range Must(d.Client().Connections(t.Context(), api.ConnectionFilter{})).Data {
		before[conn.DisplayName] = recordIDs(t, d, conn.DisplayName)
	}
	if len(before) != 4 {
		t.Fatalf("release 0.2.0 made %v", before)
	}

	d.Release = ""
	d.Restart()
	for name, ids := range before {
		if name == "Text only" {
			ctl(t, d, "connections", "run", name)
		}
		if result := d.Ctl("connections", "verify", name); result.Exit != 1 {
			t.Errorf("%s is called whole without its originals: %+v", name, result)
		}
		if preview := ctl(t, d, "connections", "delete", name, "--dry-run"); !strings.Contains(preview, "no original") {
			t.Errorf("the delete preview of %s does not say what it lacks:\n%s", name, preview)
		}
		if lacking := lackingCount(t, d, name); lacking != strconv.Itoa(len(ids)) {
			t.Errorf("%s is said to lack %s of %d originals", name, lacking, len(ids))
		}
		if name == "Text only" {
			ctl(t, d, "connections", "set", name, "--set", "attachments=true")
		}
		if added := ctl(t, d, "connections", "run", name, "--jq", ".records_new"); added != "0\n" {
			t.Errorf("the run of %s added %s records", name, added)
		}
		if after := recordIDs(t, d, name); len(ids) == 0 || !slices.Equal(after, ids) {
			t.Errorf("%s holds %v, and held %v", name, after, ids)
		}
		if lacking := lackingCount(t, d, name); lacking != "0" {
			t.Errorf("%s is still said to lack %s originals", name, lacking)
		}
		ctl(t, d, "connections", "verify", name)
	}
}

func TestAMailAccountOfAnEarlierReleaseGainsItsOriginals(t *testing.T) {
	server := dovecottest.Start(t)
	server.Fill(t, "owner", 3)
	d := testenv.Start(t, testenv.Options{Release: "0.2.0", Env: []string{"PASSWORD=" + dovecottest.Password}})
	ctl(t, d, "connections", "add", "imap", "--name", "Mail", "--set", "host=127.0.0.1:"+server.Port, "--set", "ca_file="+server.CAFile,
		"--set", "username=owner", "--set", "attachments=true", "--secret", "password=env:PASSWORD")
	before := recordIDs(t, d, "Mail")

	d.Release = ""
	d.Restart()
	if lacking := lackingCount(t, d, "Mail"); lacking != "3" {
		t.Errorf("it is said to lack %s of 3 originals", lacking)
	}
	ctl(t, d, "connections", "run", "Mail")
	if after := recordIDs(t, d, "Mail"); !slices.Equal(after, before) {
		t.Errorf("it holds %v, and held %v", after, before)
	}
	ctl(t, d, "connections", "verify", "Mail")
}
