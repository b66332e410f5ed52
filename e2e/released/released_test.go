// Package released guards the promise that a program written against a release
// keeps working. It describes this tree as a set of facts, and requires every
// fact that a release had. Additions therefore pass, and the lists never change.
package released

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
)

const lists = "../../testdata/released"

var write = flag.String("write", "", "record this tree as the release of that `version`")

// A fact is one thing that a program may rely on, such as a flag of a command.
type fact struct{ subject, detail string }

type facts map[fact]bool

func (f facts) add(subject, format string, args ...any) {
	f[fact{subject, fmt.Sprintf(format, args...)}] = true
}

// String lists each subject, with its details indented beneath it.
func (f facts) String() string {
	details := map[string][]string{}
	for fact := range f {
		details[fact.subject] = append(details[fact.subject], fact.detail)
	}
	var text strings.Builder
	for _, subject := range slices.Sorted(maps.Keys(details)) {
		slices.Sort(details[subject])
		fmt.Fprintf(&text, "%s\n\t%s\n", subject, strings.Join(details[subject], "\n\t"))
	}
	return text.String()
}

func parseFacts(text string) facts {
	parsed, subject := facts{}, ""
	for line := range strings.SplitSeq(strings.TrimSpace(text), "\n") {
		if detail, indented := strings.CutPrefix(line, "\t"); indented {
			parsed[fact{subject, detail}] = true
		} else {
			subject = line
		}
	}
	return parsed
}

func (f facts) missingFrom(now facts) facts {
	missing := maps.Clone(f)
	maps.DeleteFunc(missing, func(fact fact, _ bool) bool { return now[fact] })
	return missing
}

func describe(t *testing.T) facts {
	now, d, code := facts{}, testenv.Start(t, testenv.Options{}), loadSource(t)
	for _, pkg := range code.public {
		now.addPackage(pkg)
	}
	now.addCommands(code)
	now.addDaemonCommand(t, d)
	now.addCodes(code)
	now.addRoutes(t, d, code)
	return now
}

func TestNothingReleasedIsGoneOrChanged(t *testing.T) {
	now := describe(t)
	if *write != "" {
		// A list that exists is a promise already made.
		list := Got(os.OpenFile(filepath.Join(lists, *write+".txt"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644))(t)
		defer list.Close()
		Got(list.WriteString(now.String()))(t)
	}
	entries := Got(os.ReadDir(lists))(t)
	if len(entries) == 0 {
		t.Fatalf("%s lists no release", lists)
	}
	for _, entry := range entries {
		released := parseFacts(string(Got(os.ReadFile(filepath.Join(lists, entry.Name())))(t)))
		if missing := released.missingFrom(now); len(missing) > 0 {
			t.Errorf("Release %s had these, which are now gone or of another type. Put them back, and add what is new beside them.\n%s",
				strings.TrimSuffix(entry.Name(), ".txt"), missing)
		}
	}
}
