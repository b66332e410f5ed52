package e2e

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"

	"pdpp/internal/testenv"
)

func init() {
	addCommand("seed", cmdSeed)
	addCommand("heldrun", cmdHeldRun)
	addCommand("diskusage", cmdDiskUsage)
	addCommand("below", cmdBelow)
	addCommand("overwrite", cmdOverwrite)
	addCommand("takeport", cmdTakePort)
	addSetup(func(env *testscript.Env) error {
		dir, err := filepath.Abs("../testdata/fixtures")
		env.Setenv("FIXTURES", dir)
		return err
	})
}

// addFixture adds a connection of a connector in $FIXTURES, without running it.
func addFixture(ts *testscript.TestScript, variable, key, name string, command ...string) string {
	if installed := "INSTALLED_" + key + ts.Getenv("PDPP_HOME"); ts.Getenv(installed) == "" {
		cmdOwner(ts, false, append([]string{"pdppctl", "connectors", "install", ts.Getenv("FIXTURES") + "/" + key + ".json"}, command...))
		ts.Setenv(installed, "1")
	}
	ts.Check(ts.Exec("pdppctl", "connections", "add", key, "--name", name, "--no-run", "--json"))
	commands["capture"](ts, false, []string{variable, "connection_id"})
	return ts.Getenv(variable)
}

func cmdSeed(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && (len(args) == 3 || len(args) == 4), "seed VAR NAME TEXT [COUNT]")
	id := addFixture(ts, args[0], "notes", args[1])
	var lines strings.Builder
	for i := range number(ts, append(args[3:], "3")[0]) {
		fmt.Fprintf(&lines, `{"key":"n%d","data":{"id":"n%[1]d","text":"%s %[1]d"}}`+"\n", i+1, args[2])
	}
	file := ts.Getenv("WORK") + "/.seed.ndjson"
	ts.Check(os.WriteFile(file, []byte(lines.String()), 0o666))
	ts.Check(ts.Exec("pdppctl", "records", "ingest", id, "notes", file))
}

func cmdHeldRun(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) == 2, "heldrun CONNECTION_VAR RUN_VAR")
	id := addFixture(ts, args[0], "held", "Held", "--", "sh", ts.Getenv("FIXTURES")+"/held.sh")
	ts.Check(ts.Exec("pdppctl", "connections", "run", id, "--no-wait", "--json"))
	commands["capture"](ts, false, []string{args[1], "run_id"})
	cmdEventually(ts, false, []string{"before-the-hold", "pdppctl", "records", "list", id})
}

func cmdDiskUsage(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) == 1, "diskusage VAR")
	bytes, err := testenv.DiskUsage(string(scriptHome(ts)))
	ts.Check(err)
	ts.Setenv(args[0], strconv.FormatInt(bytes, 10))
}

func cmdBelow(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) == 2, "below SUM SUM")
	sum := func(text string) (total int) {
		for term := range strings.SplitSeq(text, "+") {
			total += number(ts, term)
		}
		return total
	}
	if a, b := sum(args[0]), sum(args[1]); a >= b {
		ts.Fatalf("%d is not below %d", a, b)
	}
}

func cmdOverwrite(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) == 3, "overwrite FILE OLD NEW")
	content := ts.ReadFile(args[0])
	if !strings.Contains(content, args[1]) {
		ts.Fatalf("%q is not in %s", args[1], args[0])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(strings.ReplaceAll(content, args[1], args[2])), 0o600))
}

func cmdTakePort(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) == 1, "takeport VAR")
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	ts.Check(err)
	ts.Defer(func() { _ = listener.Close() })
	ts.Setenv(args[0], listener.Addr().String())
}
