package e2e

import (
	"io/fs"
	"os/exec"
	"path/filepath"

	"github.com/rogpeppe/go-internal/testscript"

	"pdpp/internal/store/home"
	"pdpp/internal/testenv"
)

func init() {
	addSetup(endWithDoctor)
	addCommand("nodoctor", cmdNoDoctor)
}

type doctorExcused struct{}

// endWithDoctor fails a script that leaves findings in a home in which it
// revoked or deleted something.
func endWithDoctor(env *testscript.Env) error {
	excused := new(bool)
	env.Values[doctorExcused{}] = excused
	env.Defer(func() {
		for _, root := range []string{env.WorkDir, env.Getenv("HOMES")} {
			_ = filepath.WalkDir(root, func(path string, _ fs.DirEntry, _ error) error {
				if *excused || filepath.Base(path) != "pdppd.lock" {
					return nil
				}
				doctor := exec.Command(filepath.Join(env.Getenv("BIN"), "pdppctl"), "doctor")
				doctor.Env = env.Vars
				if err := testenv.Examine(home.Dir(filepath.Dir(path)), doctor); err != nil {
					env.T().Fatal(err, "\nA script that damages a home on purpose says: nodoctor REASON")
				}
				return nil
			})
		}
	})
	return nil
}

func cmdNoDoctor(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) > 0, "nodoctor REASON")
	*ts.Value(doctorExcused{}).(*bool) = true
}
