package testenv

import (
	"os"
	"path/filepath"
	"testing"
)

// releases has the commit of each earlier release.
var releases = map[string]string{"0.1.0": "1e8eaf4", "0.2.0": "0680f48"}

// ReleaseBinaries returns a directory that holds pdppd and pdppctl of an earlier
// release, built once from git's history. It skips the test in a clone that lacks the commit.
func ReleaseBinaries(t testing.TB, release string) string {
	t.Helper()
	Costly(t)
	root, err := moduleRoot()
	if err != nil {
		t.Fatal(err)
	}
	commit := releases[release]
	if runTool(root, "git", "cat-file", "-e", commit+"^{commit}") != nil {
		t.Skipf("this clone lacks the commit of release %s", release)
	}
	dir := filepath.Join(cacheDir(), "release-"+commit)
	if err := buildRelease(root, commit, dir); err != nil {
		t.Fatal(err)
	}
	return filepath.Join(dir, "bin")
}

func buildRelease(root, commit, dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	unlock, err := lockBuild(dir)
	if err != nil {
		return err
	}
	defer unlock()
	if _, err := os.Stat(filepath.Join(dir, "bin")); err == nil {
		return nil
	}
	source, err := os.MkdirTemp(dir, "source")
	if err != nil {
		return err
	}
	defer os.RemoveAll(source)
	archive := filepath.Join(source, "source.tar")
	if err := runTool(root, "git", "archive", "-o", archive, commit); err != nil {
		return err
	}
	if err := runTool(source, "tar", "-xf", archive); err != nil {
		return err
	}
	if err := runTool(source, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", "bin/", "./cmd/pdppd", "./cmd/pdppctl"); err != nil {
		return err
	}
	return os.Rename(filepath.Join(source, "bin"), filepath.Join(dir, "bin"))
}
