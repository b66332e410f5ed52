package e2e

import (
	"strings"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/tidwall/gjson"
)

func init() { addCommand("follow", cmdFollow) }

// cmdFollow captures an advertised URL as a path that the http command takes.
func cmdFollow(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) >= 2, "follow VAR PATH [PLACEHOLDER=VALUE...]")
	url, origin := gjson.Get(ts.ReadFile("stdout"), args[1]).String(), daemonStatus(ts).URL
	path, ok := strings.CutPrefix(url, origin)
	if !ok {
		ts.Fatalf("%s is %q, which is not under %s", args[1], url, origin)
	}
	for _, pair := range args[2:] {
		name, value, _ := strings.Cut(pair, "=")
		path = strings.ReplaceAll(path, "{"+name+"}", value)
	}
	ts.Setenv(args[0], path)
}
