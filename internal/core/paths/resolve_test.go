package paths

import (
	"os"
	"path/filepath"
	"testing"
)

func TestResolveFollowsLinksAsTheKernelWould(t *testing.T) {
	root, err := filepath.EvalSymlinks(t.TempDir())
	if err == nil {
		err = os.MkdirAll(root+"/a/b", 0o700)
	}
	for name, target := range map[string]string{"deep": "a/b", "dangling": root + "/a/missing", "a/up": "..", "loop": "loop"} {
		if err == nil {
			err = os.Symlink(target, filepath.Join(root, name))
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{
		"/deep/../x":       "/a/x",
		"/dangling/x":      "/a/missing/x",
		"//a/./up/deep/":   "/a/b",
		"/missing/../deep": "/a/b",
	} {
		if got, ok := Resolve(root + path); !ok || got != root+want {
			t.Errorf("%s leads to %s (%v), want %s", path, got, ok, root+want)
		}
	}
	if _, ok := Resolve(root + "/loop"); ok {
		t.Error("a loop was resolved")
	}
}

func TestAClosedFileIsKnownByItsOtherNames(t *testing.T) {
	dir := t.TempDir()
	key, alias := filepath.Join(dir, "key"), filepath.Join(dir, "alias")
	if err := os.WriteFile(key, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Link(key, alias); err != nil {
		t.Fatal(err)
	}
	if closed := (Closed{key}); !closed.Holds(alias) || closed.Holds(key+"s") {
		t.Errorf("a hard link is closed: %v; a longer name is closed: %v", closed.Holds(alias), closed.Holds(key+"s"))
	}
}
