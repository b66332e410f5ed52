package e2e

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"

	"github.com/rogpeppe/go-internal/testscript"

	"pdpp/internal/base/ids"
	"pdpp/internal/store/home"
	"pdpp/internal/testenv"
)

// This file sorts first, so that its search comes after every other end-of-script check.
func init() { addSetup(endWithSecretSearch) }

// scriptSecrets collects what a script gives the daemon in confidence. What the
// daemon issues itself is found by its shape.
type scriptSecrets struct {
	// variables and files are those that the script keeps secrets in.
	variables, files []string
	values           map[string]bool
}

var (
	secretVariable = regexp.MustCompile(`=env:(\w+)|\b(\w*(?:TOKEN|SECRET|PASSWORD|COOKIE))\b`)
	secretFile     = regexp.MustCompile(`=file:(\S+)`)
	secretMember   = regexp.MustCompile(`"\w*(?:password|secret|token)":\s*"([^"]+)"`)
	assignment     = regexp.MustCompile(`(?m)^env (\w+)='?([^'\n]+)`)
)

// shortestSecret keeps a test's "x" or "wrong" from matching ordinary words.
const shortestSecret = 8

func secretsOf(script string) *scriptSecrets {
	s := &scriptSecrets{values: map[string]bool{}}
	for _, match := range secretVariable.FindAllStringSubmatch(script, -1) {
		s.variables = append(s.variables, match[1]+match[2])
	}
	for _, match := range secretFile.FindAllStringSubmatch(script, -1) {
		s.files = append(s.files, match[1])
	}
	for _, match := range secretMember.FindAllStringSubmatch(script, -1) {
		s.add(match[1])
	}
	for _, match := range assignment.FindAllStringSubmatch(script, -1) {
		if slices.Contains(s.variables, match[1]) {
			s.add(match[2])
		}
	}
	return s
}

func (s *scriptSecrets) add(value string) {
	if value = strings.TrimSpace(value); len(value) >= shortestSecret && !ids.WellFormed(value) && !strings.Contains(value, "$") {
		s.values[value] = true
	}
}

func (s *scriptSecrets) note(ts *testscript.TestScript) {
	for _, name := range s.variables {
		s.add(ts.Getenv(name))
	}
	for _, name := range s.files {
		content, _ := os.ReadFile(ts.MkAbs(name)) // it may not be there yet
		s.add(string(content))
	}
}

type secretsKey struct{}

// watchCommands makes every command note the secrets of the moment, since a
// script may reuse a variable. No script starts before it has returned.
var watchCommands = sync.OnceFunc(func() {
	for name, run := range commands {
		commands[name] = func(ts *testscript.TestScript, neg bool, args []string) {
			run(ts, neg, args)
			ts.Value(secretsKey{}).(*scriptSecrets).note(ts)
		}
	}
})

// endWithSecretSearch fails a script after which an audit event, a daemon's log
// or the body of any error that a daemon sent holds a token or a secret.
func endWithSecretSearch(env *testscript.Env) error {
	watchCommands()
	name := strings.TrimPrefix(filepath.Base(env.WorkDir), "script-")
	script, err := os.ReadFile(filepath.Join("../testdata/scripts", name+".txtar"))
	if err != nil {
		return err
	}
	// Outside the homes, where scripts search for what a delete has erased.
	scratch, err := os.MkdirTemp("", "pdpp-errors")
	if err != nil {
		return err
	}
	transcript, secrets := filepath.Join(scratch, "errors"), secretsOf(string(script))
	env.Setenv(testenv.TranscriptVariable, transcript)
	env.Values[secretsKey{}] = secrets
	env.Defer(func() {
		var found []error
		for _, root := range []string{env.WorkDir, env.Getenv("HOMES")} {
			_ = filepath.WalkDir(root, func(path string, _ fs.DirEntry, _ error) error {
				dir := home.Dir(filepath.Dir(path))
				if filepath.Base(path) == "pdppd.lock" {
					found = append(found, testenv.Signal(dir, syscall.SIGTERM), testenv.Leaks(dir, transcript, slices.Collect(maps.Keys(secrets.values))...))
				}
				return nil
			})
		}
		if err := errors.Join(append(found, os.RemoveAll(scratch))...); err != nil {
			env.T().Fatal(err)
		}
	})
	return nil
}
