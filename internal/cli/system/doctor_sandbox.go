package system

import (
	"fmt"
	"strings"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func printSandbox(w *ui.Writer, report *api.SandboxReport) {
	switch {
	case report == nil:
		return
	case report.Landlock == 0:
		w.Field("sandbox", w.Warn("none"))
		w.Item("meaning", "%s", report.Summary)
		return
	}
	w.Field("sandbox", fmt.Sprint("Landlock ABI ", report.Landlock))
	w.Item("meaning", "%s", report.Summary)
	installed := func(mode api.SandboxMode, keys []string) {
		if len(keys) > 0 {
			w.Item(string(mode), "%s", strings.Join(keys, ", "))
		}
	}
	installed(api.SandboxStrict, report.Strict)
	installed(api.SandboxDefault, report.Default)
	installed(api.SandboxOff, report.Off)
}
