// Command notes is a connector that collects the Markdown files of a folder.
package main

import (
	"context"
	"os"
	"path/filepath"
	"time"

	"pdpp/pkg/connector"
)

type note struct {
	ID         string    `json:"id"`
	Text       string    `json:"text"`
	ModifiedAt time.Time `json:"modified_at"`
}

func main() { connector.Main(collect) }

func collect(_ context.Context, run *connector.Run) error {
	seen := map[string]time.Time{}
	if err := run.State("notes", &seen); err != nil {
		return err
	}
	files, err := os.ReadDir(run.Setting("path"))
	if err != nil {
		return &connector.Error{Code: "folder_unreadable", Message: err.Error() + ": set path to a folder of notes"}
	}
	for _, file := range files {
		name := file.Name()
		info, err := file.Info()
		if err != nil || filepath.Ext(name) != ".md" || info.ModTime().Equal(seen[name]) {
			continue
		}
		if text, readErr := os.ReadFile(filepath.Join(run.Setting("path"), name)); readErr != nil {
			err = run.Skip(connector.Skip{Stream: "notes", Reason: "unreadable", Message: readErr.Error()})
		} else {
			seen[name] = info.ModTime()
			err = run.Record("notes", name, note{name, string(text), info.ModTime().UTC()})
		}
		if err != nil {
			return err
		}
	}
	return run.Checkpoint("notes", seen)
}
