package surface

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"pdpp/internal/testenv"
)

func codeBlocks(page []byte, language string) (text string) {
	for _, block := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```").FindAllSubmatch(page, -1) {
		text += string(block[1])
	}
	return text
}

func TestTheAgentsPageRunsAsWritten(t *testing.T) {
	t.Parallel()
	for _, tool := range []string{"curl", "jq"} {
		if _, err := exec.LookPath(tool); err != nil {
			testenv.Skip(t, tool+" is not installed")
		}
	}
	page, dir := must(os.ReadFile("../../docs/agents.md"))(t), t.TempDir()
	const header = "Order ID,Order Date,Currency,Total Owed,ASIN,Quantity,Product Name\n"
	check(t, os.WriteFile(filepath.Join(dir, "home.csv"), []byte(header+"1,2024-03-04T18:22:10Z,USD,12.30,B01,1,Lamp\n"), 0o600))
	check(t, os.WriteFile(filepath.Join(dir, "work.csv"), []byte(header+"2,2024-04-02T09:00:00Z,USD,310,B07,1,Desk\n3,2024-04-09T09:00:00Z,USD,4.99,B02,2,Tape\n"), 0o600))

	ctl := testenv.Start(t, testenv.Options{}).Command("pdppctl")
	var stderr bytes.Buffer
	shell := exec.Command("sh", "-euc", codeBlocks(page, "sh"))
	shell.Dir, shell.Stderr = dir, &stderr
	shell.Env = append(ctl.Env, "PATH="+filepath.Dir(ctl.Path)+string(os.PathListSeparator)+os.Getenv("PATH"), "no_proxy=*")
	out, err := shell.Output()
	if want := codeBlocks(page, "text"); err != nil || want == "" || !strings.HasSuffix(string(out), want) {
		t.Errorf("%v: the commands printed\n%s%s\nand the page shows\n%s", err, out, &stderr, want)
	}
}

func TestTheAuditPageListsEveryEventOfARoute(t *testing.T) {
	t.Parallel()
	rows := strings.Split(string(must(os.ReadFile("../../docs/audit.md"))(t)), "\n")
	for _, op := range fetchDocument(t, testenv.Start(t, testenv.Options{})).operations {
		event := op.Get("x-audit-event").Str
		cut, listed := strings.LastIndex(event, ".")+1, event == ""
		for _, row := range rows {
			listed = listed || strings.Contains(row, "`"+event[:cut]+"`") && strings.Contains(row, "`"+event[cut:]+"`")
		}
		if !listed {
			t.Errorf("docs/audit.md does not list %s, the event of %s", event, op.id)
		}
	}
}
