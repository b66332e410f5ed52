// Package e2e runs the scripts in testdata/scripts against the real binaries.
package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"pdpp/internal/store/home"
	"pdpp/internal/testenv"
	"pdpp/pkg/scripttest"
)

type command = func(ts *testscript.TestScript, neg bool, args []string)

var (
	commands = scripttest.Commands()
	setups   []func(*testscript.Env) error
)

// addCommand and addSetup extend every script. Call them from init.
func addCommand(name string, run command)        { commands[name] = run }
func addSetup(setup func(*testscript.Env) error) { setups = append(setups, setup) }

// variant is one way to run scripts, chosen by their directives.
type variant struct{ adapter, tags string }

// quickScripts take a connection from import to delete, for the quick run.
var quickScripts = []string{"mbox_import.txtar", "grants.txtar", "revoke.txtar", "delete.txtar"}

func TestScripts(t *testing.T) {
	files, err := filepath.Glob("../testdata/scripts/*.txtar")
	if err != nil || len(files) == 0 {
		t.Fatalf("no scripts found: %v", err)
	}
	groups := map[variant][]string{}
	for _, file := range files {
		script, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		adapters := strings.Fields(directive(script, "adapters", "session"))
		switch {
		case testenv.Quick() && slices.Contains(quickScripts, filepath.Base(file)):
			adapters = adapters[:1]
		case testenv.Quick():
			adapters = nil
		case testing.Short():
			adapters = adapters[1:] // only the scripts with two adapters, under the second
		case !testenv.Thorough():
			adapters = adapters[:1]
		}
		for _, adapter := range adapters {
			v := variant{adapter, directive(script, "tags", "")}
			groups[v] = append(groups[v], file)
		}
	}
	for v, files := range groups {
		t.Run(strings.Trim(v.adapter+"-"+v.tags, "-"), func(t *testing.T) {
			t.Parallel()
			testscript.Run(t, testscript.Params{
				Files:              files,
				Cmds:               commands,
				Condition:          v.condition,
				RequireUniqueNames: true,
				Setup:              func(env *testscript.Env) error { return v.setUp(t, env) },
			})
		})
	}
}

// directive returns the value of a script's "# name: value" line.
func directive(script []byte, name, fallback string) string {
	if match := regexp.MustCompile(`(?m)^# ` + name + `: (.+)$`).FindSubmatch(script); match != nil {
		return string(match[1])
	}
	return fallback
}

func (v variant) condition(name string) (bool, error) {
	switch name {
	case "session", "bearer":
		return name == v.adapter, nil
	case "race":
		return testenv.Race(), nil
	case "root":
		return os.Getuid() == 0, nil
	}
	return false, fmt.Errorf("unknown condition %q", name)
}

func (v variant) setUp(t *testing.T, env *testscript.Env) error {
	bin := testenv.Binaries(t, strings.Fields(v.tags)...)
	env.Setenv("PATH", bin+string(os.PathListSeparator)+env.Getenv("PATH"))
	if err := scripttest.Setup(env); err != nil {
		return err
	}
	homes := filepath.Dir(env.Getenv("PDPP_HOME"))
	env.Defer(func() { cleanUp(t, env.WorkDir, homes) })
	env.Setenv("BIN", bin)
	env.Setenv("HOMES", homes)
	env.Setenv("HOME", env.WorkDir)

	env.Setenv("PDPP_SAMPLES", os.Getenv("PDPP_SAMPLES"))
	env.Setenv("TERM", "xterm-256color")
	env.Setenv("TZ", "UTC")
	env.Setenv("GORACE", testenv.RaceOptions)
	root, actor := "/_ref", "owner_session"
	if v.adapter == "bearer" {
		root, actor = "/v1/owner", "owner_agent"
	}
	env.Setenv("API", root)
	env.Setenv("ACTOR", actor)
	for _, setup := range setups {
		if err := setup(env); err != nil {
			return err
		}
	}
	if v.adapter != "bearer" {
		return nil
	}
	create := exec.Command(filepath.Join(bin, "pdppctl"), "tokens", "create", "script", "--jq", ".token")
	create.Env = env.Vars
	token, err := create.CombinedOutput()
	if err != nil {
		return fmt.Errorf("create the script's bearer: %w\n%s", err, token)
	}
	env.Setenv("PDPP_TOKEN", strings.TrimSpace(string(token)))
	return nil
}

// cleanUp stops every daemon that a script left, wherever it put the home.
func cleanUp(t *testing.T, work, homes string) {
	for _, root := range []string{work, homes} {
		_ = filepath.WalkDir(root, func(path string, entry os.DirEntry, _ error) error {
			if entry == nil || entry.Name() != "pdppd.lock" {
				return nil
			}
			dir := home.Dir(filepath.Dir(path))
			if err := testenv.Signal(dir, syscall.SIGTERM); err != nil {
				t.Errorf("%s: %v", filepath.Base(work), err)
			}
			if log, _ := os.ReadFile(dir.Log()); regexp.MustCompile(`DATA RACE|(?m)^panic: `).Match(log) {
				t.Errorf("%s: pdppd's log:\n%s", filepath.Base(work), log)
			}
			return nil
		})
	}
	if err := os.RemoveAll(homes); err != nil {
		t.Error(err)
	}
}
