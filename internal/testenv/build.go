// Package testenv runs the real pdppd and pdppctl for tests.
package testenv

import (
	"context"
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
	"time"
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
	sum := sha256.Sum256(fmt.Append(nil, root, args, commands, os.Getenv("GOFLAGS")))
	dir := filepath.Join(cacheDir(), fmt.Sprintf("%x", sum[:8]))
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	unlock, err := lockBuild(dir)
	if err != nil {
		return "", err
	}
	defer unlock()
	for _, command := range commands {
		if err := runTool(root, "go", slices.Concat(args, []string{"-o", dir + "/"}, command)...); err != nil {
			return "", err
		}
	}
	return dir, nil
}

// cacheDir holds the binaries that tests have built.
func cacheDir() string {
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	return filepath.Join(cache, "pdpp-test")
}

// buildPatience bounds a build, and the wait for another test's.
const buildPatience = 8 * time.Minute

// lockBuild keeps other tests from building into dir.
func lockBuild(dir string) (unlock func(), err error) {
	lock, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	deadline := time.Now().Add(buildPatience)
	for syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) != nil {
		if time.Now().After(deadline) {
			_ = lock.Close()
			return nil, fmt.Errorf("another test has been building in %s for %v", dir, buildPatience)
		}
		time.Sleep(20 * time.Millisecond)
	}
	return func() { _ = lock.Close() }, nil
}

func runTool(dir, program string, args ...string) error {
	ctx, cancel := context.WithTimeout(context.Background(), buildPatience)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "GOGC=400") // the compiler and linker collect less often
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s %s: %w\n%s", program, strings.Join(args, " "), err, out)
	}
	return nil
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
