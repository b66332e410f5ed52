package testenv

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"

	"pdpp/internal/store/home"
)

// Examine runs doctor, a prepared "pdppctl doctor", if anything in the home was
// revoked or deleted, and returns its findings as an error.
func Examine(dir home.Dir, doctor *exec.Cmd) error {
	control, _ := os.ReadFile(dir.ControlDB())
	if !bytes.Contains(control, []byte(".connection.delete")) && !bytes.Contains(control, []byte(".connection.revoke")) {
		return nil
	}
	doctor.Env = append(doctor.Env, "PDPP_HOME="+string(dir), "PDPP_TOKEN=", "PDPP_URL=", "PDPP_EMAIL=", "PDPP_PASSWORD=")
	if out, err := doctor.CombinedOutput(); err != nil {
		return fmt.Errorf("pdppctl doctor, after a revoke or delete: %w\n%s", err, out)
	}
	return nil
}
