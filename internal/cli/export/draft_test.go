package export

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// What is in the folder during the write is what a kill would leave.
func TestNothingIsHiddenWhileAFileIsWritten(t *testing.T) {
	dir := t.TempDir()
	target := Target{Path: filepath.Join(dir, strings.Repeat("é", 127))}
	nameless, err := createNameless(dir)
	canBeNameless := err == nil
	_ = nameless.Close()
	for _, text := range []string{"first", "second"} {
		before, _ := os.ReadDir(dir)
		_, err := SaveFile(target, func(int64) {}, func(w io.Writer) error {
			_, err := io.WriteString(w, text)
			during, _ := os.ReadDir(dir)
			if canBeNameless && len(during) != len(before) || len(during) > 0 && strings.HasPrefix(during[0].Name(), ".") {
				t.Errorf("the folder holds %v", during)
			}
			return err
		})
		after, _ := os.ReadDir(dir)
		if saved, _ := os.ReadFile(target.Path); err != nil || string(saved) != text || len(after) != 1 {
			t.Fatalf("saved %q among %v: %v", saved, after, err)
		}
		target.Overwrite = true
	}
}

func TestANameTakenMeanwhileIsNotReplaced(t *testing.T) {
	target := Target{Path: filepath.Join(t.TempDir(), "out")}
	_, err := SaveFile(target, func(int64) {}, func(io.Writer) error { return os.WriteFile(target.Path, []byte("theirs"), 0o600) })
	if saved, _ := os.ReadFile(target.Path); err == nil || string(saved) != "theirs" {
		t.Fatalf("the file holds %q: %v", saved, err)
	}
}
