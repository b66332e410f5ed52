package style_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// The schema's own package keeps a table in step with its indexes, so it counts as no writer.
func TestEachControlTableHasOneWriter(t *testing.T) {
	write := regexp.MustCompile(`controldb\.([A-Z]\w+)\.(?:Put|Delete)\(`)
	writers := map[string][]string{}
	err := filepath.WalkDir("../../internal", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := os.ReadFile(path)
		for _, match := range write.FindAllSubmatch(source, -1) {
			table, dir := string(match[1]), filepath.Dir(path)
			if !slices.Contains(writers[table], dir) {
				writers[table] = append(writers[table], dir)
			}
		}
		return err
	})
	if err != nil || len(writers) == 0 {
		t.Fatalf("found no writers: %v", err)
	}
	for table, dirs := range writers {
		if len(dirs) > 1 {
			t.Errorf("%s is written by %v; give one of them a function that the others call", table, dirs)
		}
	}
}
