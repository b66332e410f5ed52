package cmdutil

import (
	"maps"
	"slices"
	"strings"
	"time"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// UpcomingTime writes when something is due, and how far off that is.
func UpcomingTime(t *time.Time) string {
	switch {
	case t == nil:
		return ""
	case time.Until(*t) < time.Second:
		return "now"
	case time.Until(*t) < time.Minute:
		return ui.Time(*t) + " (in " + ui.Duration(time.Until(*t).Truncate(time.Second)) + ")"
	}
	return ui.Time(*t) + " (" + ui.Ago(*t) + ")"
}

// OptionalTime returns "" for nil, which Field leaves out.
func OptionalTime(t *time.Time) string {
	if t == nil {
		return ""
	}
	return ui.Time(*t)
}

// ShellWords joins words so that a shell would split them the same way.
func ShellWords(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = ui.Quote(word)
	}
	return strings.Join(quoted, " ")
}

// PrintSettings lists a connection's settings, and the names of its secrets.
func PrintSettings(w *ui.Writer, conn api.Connection) {
	if len(conn.Settings) > 0 {
		w.Printf("%s\n", w.Faint("settings:"))
	}
	for _, name := range slices.Sorted(maps.Keys(conn.Settings)) {
		w.Printf("  %s=%s\n", name, conn.Settings[name])
	}
	w.Field("secrets", strings.Join(conn.SecretNames, ", "))
}
