package shred

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestOnlyWhatIsWhollyInsideIsOverwritten(t *testing.T) {
	outside, tree := t.TempDir(), t.TempDir()
	in := func(name string) string { return filepath.Join(tree, name) }
	out := func(name string) string { return filepath.Join(outside, name) }
	secret := []byte("secret")
	err := errors.Join(
		os.Mkdir(in("closed"), 0o700), os.WriteFile(in("closed/read-only"), secret, 0o400), os.Chmod(in("closed"), 0),
		os.WriteFile(in("twice"), secret, 0o600), os.Link(in("twice"), in("again")),
		os.WriteFile(in("spared"), secret, 0o600), syscall.Mkfifo(in("pipe"), 0o600),
		os.WriteFile(in("sparse"), secret, 0o600), os.Truncate(in("sparse"), 1<<36),
		os.WriteFile(out("soft"), secret, 0o600), os.Symlink(out("soft"), in("soft")), os.Symlink(outside, in("folder")),
		os.WriteFile(out("hard"), secret, 0o600), os.Link(out("hard"), in("hard")),
	)
	if err != nil {
		t.Fatal(err)
	}
	written, err := Survey(tree, func(name string) bool { return name == "spared" }).Apply()
	if err != nil || written < 18 || written > 8<<20 {
		t.Fatalf("wrote %d bytes: %v", written, err)
	}
	if err := os.Truncate(in("sparse"), int64(len(secret))); err != nil {
		t.Fatal(err)
	}
	for path, kept := range map[string]bool{
		in("closed/read-only"): false, in("twice"): false, in("sparse"): false,
		in("spared"): true, out("soft"): true, out("hard"): true,
	} {
		if content, err := os.ReadFile(path); err != nil || bytes.Equal(content, secret) != kept {
			t.Errorf("%s holds %q: %v", path, content, err)
		}
	}
}
