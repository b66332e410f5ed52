// Package guide checks the manual: its commands run, and its links lead
// somewhere. The conventions are in docs/dev/manual.md.
package guide

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pdpp/internal/testenv"
)

const root = "../.."

func TestTheGuideRunsAsWritten(t *testing.T) {
	testenv.Costly(t)
	t.Parallel()
	r := newReader(t, "testdata/home", "curl")
	chapters, _ := filepath.Glob(root + "/docs/*.md")
	if len(chapters) == 0 {
		t.Fatal("the guide has no chapters")
	}
	for _, chapter := range chapters {
		r.follow(t, chapter)
	}
}

func TestTheAgentsPageRunsAsWritten(t *testing.T) {
	t.Parallel()
	newReader(t, "testdata/agents", "curl", "jq").follow(t, root+"/docs/reference/agents.md")
}

// A step is a block of commands, and the lines that the page says it prints.
type step struct {
	line             int
	commands, prints string
}

var (
	fencedBlock = regexp.MustCompile("(?ms)^ *```(\\w*)\n(.*?)^ *```")
	needsNote   = regexp.MustCompile(`^ *# Needs .+\.\n`)
)

func stepsOf(t *testing.T, page string) (steps []step) {
	text, lastRuns := read(t, page), false
	for _, at := range fencedBlock.FindAllStringSubmatchIndex(text, -1) {
		line, body := 1+strings.Count(text[:at[0]], "\n"), text[at[4]:at[5]]
		switch language := text[at[2]:at[3]]; language {
		case "sh":
			if lastRuns = !needsNote.MatchString(body); lastRuns {
				steps = append(steps, step{line: line, commands: body})
			}
		case "text":
			if !lastRuns {
				t.Fatalf("%s:%d: this output follows no commands that run", page, line)
			}
			steps[len(steps)-1].prints, lastRuns = body, false
		case "bash", "shell", "zsh":
			t.Errorf("%s:%d: mark the block sh instead of %s, so that it is run", page, line, language)
		}
	}
	return steps
}

// A reader has the programs installed, some files, and no daemon yet.
type reader struct {
	dir string
	env []string
}

func newReader(t *testing.T, files string, tools ...string) reader {
	testenv.Slow(t)
	for _, tool := range append(tools, "bash") {
		if _, err := exec.LookPath(tool); err != nil {
			testenv.Skip(t, tool+" is not installed")
		}
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(files)); err != nil {
		t.Fatal(err)
	}
	inherited := slices.DeleteFunc(os.Environ(), func(pair string) bool {
		return strings.HasPrefix(pair, "PDPP_") || strings.HasPrefix(pair, "XDG_")
	})
	return reader{dir, append(inherited,
		"HOME="+dir, "PDPP_HOME="+string(testenv.NewHome(t)), "PDPP_LISTEN=127.0.0.1:0", "no_proxy=*",
		"GORACE="+testenv.RaceOptions, "PATH="+testenv.Binaries(t)+string(os.PathListSeparator)+os.Getenv("PATH"))}
}

// follow runs a page's steps in one shell, so that its variables last.
func (r reader) follow(t *testing.T, page string) {
	steps := stepsOf(t, page)
	if len(steps) == 0 {
		t.Errorf("%s has no commands that run", page)
		return
	}
	var script strings.Builder
	for _, s := range steps {
		fmt.Fprintf(&script, "%sprintf '\\0'; printf '\\0' >&2\n", s.commands)
	}
	var stdout, stderr bytes.Buffer
	shell := exec.CommandContext(t.Context(), "bash", "-euo", "pipefail", "-c", script.String())
	shell.Dir, shell.Env, shell.Stdout, shell.Stderr = r.dir, r.env, &stdout, &stderr
	err := shell.Run()

	outputs, messages := strings.Split(stdout.String(), "\x00"), strings.Split(stderr.String(), "\x00")
	finished := len(outputs) - 1
	for i, s := range steps[:finished] {
		t.Logf("%s:%d:\n%s%s%s", page, s.line, s.commands, messages[i], outputs[i])
		if output := "\n" + outputs[i]; strings.Contains(output, "\nnull\n") {
			t.Errorf("%s:%d: the commands print null", page, s.line)
		} else if !strings.Contains(output, "\n"+s.prints) {
			t.Errorf("%s:%d: the commands do not print\n%s", page, s.line, s.prints)
		}
	}
	if finished < len(steps) {
		s := steps[finished]
		t.Errorf("%s:%d: the shell stopped (%v) in\n%s%s%s", page, s.line, err, s.commands, messages[finished], outputs[finished])
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}
