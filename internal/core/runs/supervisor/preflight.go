package supervisor

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"pdpp/pkg/connector"
)

// bindings is what this runtime offers. Connectors that ask for "browser"
// launch their own.
var bindings = map[string]struct{}{
	"browser": {}, "filesystem": {}, "interactive": {}, "loopback_listen": {}, "network": {},
}

func checkBindings(m *connector.Manifest) *Failure {
	for _, name := range slices.Sorted(maps.Keys(m.Requirements.Bindings)) {
		if _, offered := bindings[name]; !offered && m.Requirements.Bindings[name].Required {
			return &Failure{Reason: ReasonBindingUnmet, Message: fmt.Sprintf(
				"The connector requires the binding %q, and pdppd offers only %s. Use a version of the connector that does without it.",
				name, strings.Join(slices.Sorted(maps.Keys(bindings)), ", "))}
		}
	}
	return nil
}

// spawn starts the connector, or says why it cannot be started.
func spawn(spec Spec) (*process, *Failure) {
	if failure := checkBindings(spec.Manifest); failure != nil {
		return nil, failure
	}
	if len(spec.Command) == 0 {
		return nil, startFailure("it has no command")
	}
	dir, err := filepath.Abs(spec.Dir) // The keeper has a working directory of its own.
	if err == nil {
		_, err = os.Stat(dir)
	}
	if err != nil {
		return nil, startFailure("its working directory is unusable: %v", err)
	}
	path, found := findProgram(spec)
	if !found {
		return nil, startFailure("%q is not on its PATH", spec.Command[0])
	}
	proc, err := startProcess(launch{Path: path, Dir: dir, Args: spec.Command, Env: lastWins(spec.Env), Sandbox: spec.Sandbox})
	switch {
	case err == nil:
		return proc, nil
	case errors.Is(err, fs.ErrNotExist):
		return nil, startFailure("%s, or the interpreter on its first line, does not exist", path)
	case errors.Is(err, fs.ErrPermission) && spec.Sandbox != nil && !spec.Sandbox.Listen:
		return nil, startFailure("%s is not executable, or the strict sandbox does not let it reach its interpreter", path)
	case errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.ENOEXEC):
		return nil, startFailure("%s is not executable (a script needs chmod +x and a #! line)", path)
	case errors.Is(err, syscall.E2BIG), errors.Is(err, syscall.EINVAL):
		return nil, &Failure{Reason: ReasonStartFailed, Message: "The connector could not be started: a setting or secret " +
			"is too long for an environment variable or holds a NUL byte. Replace that value."}
	default:
		failure := startFailure("%s: %v", path, err)
		failure.Retryable = true
		return nil, failure
	}
}

func startFailure(format string, args ...any) *Failure {
	return &Failure{Reason: ReasonStartFailed, Message: "The connector could not be started: " + fmt.Sprintf(format, args...) +
		". Mend that, or install it again with `pdppctl connectors install MANIFEST -- COMMAND`."}
}

// lastWins drops all but the last value of each variable, as os/exec does.
func lastWins(env []string) []string {
	seen := map[string]bool{}
	var kept []string
	for _, entry := range slices.Backward(env) {
		if name, _, _ := strings.Cut(entry, "="); !seen[name] {
			kept, seen[name] = append(kept, entry), true
		}
	}
	slices.Reverse(kept)
	return kept
}

// findProgram searches the connector's PATH, where os/exec would search the daemon's.
func findProgram(spec Spec) (string, bool) {
	name := spec.Command[0]
	if strings.Contains(name, "/") {
		return name, true
	}
	search := os.Getenv("PATH")
	for _, entry := range spec.Env {
		if value, ok := strings.CutPrefix(entry, "PATH="); ok {
			search = value
		}
	}
	for _, dir := range filepath.SplitList(search) {
		if !filepath.IsAbs(dir) {
			dir = filepath.Join(spec.Dir, dir)
		}
		candidate, _ := filepath.Abs(filepath.Join(dir, name))
		if path, err := exec.LookPath(candidate); err == nil {
			return path, true
		}
	}
	return "", false
}
