// Package suite shows a testscript suite in a module of its own. Put pdppctl and pdppd on PATH, and run go test.
package suite

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"pdpp/pkg/scripttest"
)

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Setup: scripttest.Setup, Cmds: scripttest.Commands()})
}
