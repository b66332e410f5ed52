package connections

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// These are compiled when needed, so as not to slow the start of every command.
const (
	// causeLine is how Node, Python, Java, Go and Rust begin the line that names an error.
	causeLine = `^([\w.$]*(Error|Exception)\b|Exception in thread|Caused by:|panic:|fatal error:|FATAL ERROR:|thread '.*' .*panicked)`
	// stackLine is what they print after it, to little use for an owner.
	stackLine = `^\s+at \S|^\s+\.\.\. \d+ |^Node\.js v\d|^\s*[{}\]]*\s*$|^goroutine \d|^\s+/\S+\.go:\d`
	// logAdvice is the supervisor's, and holds only while the connection exists.
	logAdvice = " Read `pdppctl runs logs \\w+`, then run it again\\."
)

// stderrCause returns the few lines that best say why a connector crashed: its
// last error and what follows it, or else the last lines.
func stderrCause(log []api.RunLogEntry) string {
	const maxLines, maxLength = 5, 400
	cause, stack := regexp.MustCompile(causeLine), regexp.MustCompile(stackLine)
	var lines []string
	for _, entry := range log {
		if entry.Kind == "stderr" {
			lines = append(lines, slices.DeleteFunc(ui.CleanLines(entry.Message), stack.MatchString)...)
		}
	}
	tail := max(0, len(lines)-maxLines)
	shown := lines[tail:]
	for i, line := range slices.Backward(lines) {
		if !cause.MatchString(line) {
			continue
		}
		shown = lines[i:min(len(lines), i+maxLines)]
		if i < tail {
			// The error may be an old one that the connector survived.
			shown = append(slices.Clone(lines[i:i+maxLines-1]), lines[len(lines)-1])
		}
		break
	}
	var text strings.Builder
	for _, line := range shown {
		fmt.Fprintf(&text, "\nstderr: %.*s", maxLength, line)
	}
	return text.String()
}
