// Package testenv runs the real pdppd and pdppctl for tests.
package testenv

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
)

var builds sync.Map // tags to func() (string, error)

// Binaries returns a directory that holds pdppd and pdppctl, built with the
// tags, and with the race detector if the test is. With -short only pdppd gets
// the detector, which triples the time that each pdppctl takes to start.
func Binaries(t testing.TB, tags ...string) string {
	t.Helper()
	if len(tags) > 0 {
		Costly(t) // a second build
	}
	joined := strings.Join(tags, ",")
	if dir := os.Getenv(builtVariable + joined); dir != "" {
		return dir
	}
	once, _ := builds.LoadOrStore(joined, sync.OnceValues(func() (string, error) { return build(joined) }))
	dir, err := once.(func() (string, error))()
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

const builtVariable = "PDPP_TEST_BUILT_"

// Built returns the NAME=value that spares a copy of the test, run as a child, that build.
func Built(t testing.TB, tags ...string) string {
	return builtVariable + strings.Join(tags, ",") + "=" + Binaries(t, tags...)
}

// build writes to a directory that outlives the test, so that go build can
// skip linking what is up to date, in this package's tests and the next one's.
func build(tags string) (string, error) {
	root, err := moduleRoot()
	if err != nil {
		return "", err
	}
	touchSources(root)
	args := []string{"build", "-buildvcs=false", "-ldflags=-s -w", "-tags=" + tags}
	// One go build makes both programs where it can, since most of its time goes on loading the packages.
	commands := [][]string{{fmt.Sprint("-race=", Race()), "./cmd/pdppd", "./cmd/pdppctl"}}
	if Race() && testing.Short() {
		commands = [][]string{{"-race", "./cmd/pdppd"}, {"-race=false", "./cmd/pdppctl"}}
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	sum := sha256.Sum256(fmt.Append(nil, root, args, commands, os.Getenv("GOFLAGS")))
	dir := filepath.Join(cache, "pdpp-test", fmt.Sprintf("%x", sum[:8]))
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	lock, err := os.Open(dir)
	if err != nil {
		return "", err
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return "", err
	}
	for _, command := range commands {
		cmd := exec.Command("go", slices.Concat(args, []string{"-o", dir + "/"}, command)...)
		cmd.Dir, cmd.Env = root, append(os.Environ(), "GOGC=400") // the compiler and linker collect less often
		if out, err := cmd.CombinedOutput(); err != nil {
			return "", fmt.Errorf("go build %s: %w\n%s", strings.Join(command, " "), err, out)
		}
	}
	return dir, nil
}

// touchSources opens the source directories, which is how go test learns that
// its cached result depends on them.
func touchSources(root string) {
	for _, dir := range []string{"cmd", "internal", "pkg"} {
		_ = filepath.WalkDir(filepath.Join(root, dir), func(string, fs.DirEntry, error) error { return nil })
	}
}

// startDir is read before any test can change directory.
var startDir, _ = os.Getwd()

func moduleRoot() (string, error) {
	for dir := startDir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir, nil
		}
	}
	return "", fmt.Errorf("no go.mod above %s", startDir)
}

// Race reports whether the test runs under the race detector.
func Race() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// Skip skips a test for want of something on this machine, or fails it when
// PDPP_TEST_NO_SKIP=1.
func Skip(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("PDPP_TEST_NO_SKIP") == "1" {
		t.Fatalf("%s, and PDPP_TEST_NO_SKIP is set", reason)
	}
	t.Skip(reason)
}
