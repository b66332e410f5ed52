package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"pdpp/pkg/connector"
)

// runOnce returns the connector's lines as one JSON array.
func runOnce(t *testing.T, folder, state string) (gjson.Result, error) {
	var out strings.Builder
	start := strings.NewReader(`{"type":"START","state":` + state + `}`)
	err := connector.Serve(t.Context(), start, &out, func(string) string { return folder }, collect)
	return gjson.Parse("[" + strings.ReplaceAll(strings.TrimSpace(out.String()), "\n", ",") + "]"), err
}

func TestCollectsOnlyWhatIsNew(t *testing.T) {
	folder := t.TempDir()
	write := func(name string) error {
		return os.WriteFile(filepath.Join(folder, name), []byte("text of "+name), 0o600)
	}
	if err := errors.Join(write("a.md"), write("photo.jpg"), os.Mkdir(filepath.Join(folder, "old.md"), 0o700)); err != nil {
		t.Fatal(err)
	}
	first, err := runOnce(t, folder, "null")
	if got := first.Get("[#.type,#.data.text]").Raw; err != nil || got != `[["RECORD","SKIP_RESULT","STATE","DONE"],["text of a.md"]]` {
		t.Fatalf("first run: %s, %v", got, err)
	}
	if err := write("b.md"); err != nil {
		t.Fatal(err)
	}
	second, err := runOnce(t, folder, `{"notes":`+first.Get("2.cursor").Raw+`}`)
	if got := second.Get("#.key").Raw; err != nil || got != `["b.md"]` {
		t.Errorf("second run: %s, %v", got, err)
	}
}

func TestMissingFolderFails(t *testing.T) {
	lines, err := runOnce(t, filepath.Join(t.TempDir(), "gone"), "null")
	if err == nil || lines.Get("0.error.code").Str != "folder_unreadable" {
		t.Errorf("got %s, %v", lines, err)
	}
}

func TestThePageShowsThisExample(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	if _, err := connector.ParseManifest([]byte(read("manifest.json"))); err != nil {
		t.Error(err)
	}
	page := read("../../docs/reference/writing-a-connector.md")
	for file, language := range map[string]string{"main.go": "go", "manifest.json": "json"} {
		if !strings.Contains(page, "```"+language+"\n"+read(file)+"```") {
			t.Errorf("docs/reference/writing-a-connector.md no longer shows %s as it is", file)
		}
	}
}
