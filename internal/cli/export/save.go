package export

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// Result describes a finished export.
type Result struct {
	ConnectionID    string `json:"connection_id"`
	Path            string `json:"path"`
	Format          string `json:"format"`
	RecordCount     int64  `json:"record_count"`
	SizeBytes       int64  `json:"size_bytes"`
	AttachmentCount int64  `json:"attachment_count"`
	AttachmentsPath string `json:"attachments_path,omitempty"`
	DataVersion     string `json:"data_version"`
	// Damaged names the records that could not be read.
	Damaged *api.Warning `json:"damaged,omitempty"`
}

// Save exports to a target that has passed Check. The records' file appears
// last, so that its being there means that everything is.
func Save(ctx context.Context, c *client.Client, t Target, opts api.ExportOptions, progress func(bytes int64)) (Result, error) {
	result := Result{ConnectionID: t.ConnectionID, Path: t.Path, Format: opts.Format}
	file, err := newDraft(t.Path)
	if err != nil {
		return result, err
	}
	defer file.discard()
	tally := &tally{file: file, progress: progress}
	exported, err := c.Export(ctx, t.ConnectionID, opts, tally)
	if err != nil {
		return result, err
	}
	if opts.Format == "ndjson" && tally.lines != exported.RecordCount {
		return result, fmt.Errorf("the daemon sent %d of %d records", tally.lines, exported.RecordCount)
	}
	result.RecordCount, result.DataVersion, result.SizeBytes = exported.RecordCount, exported.DataVersion, tally.bytes
	result.Damaged = exported.Damaged

	folder := &attachments{client: c, target: t, tally: tally}
	if err = folder.save(ctx); err == nil {
		err = file.publish(t.Overwrite)
	}
	if err != nil {
		folder.discard()
		return result, err
	}
	if result.AttachmentCount = folder.count; folder.count > 0 {
		result.AttachmentsPath = t.attachments()
	}
	return result, syncDir(file.folder)
}

// tally counts what passes through it into file.
type tally struct {
	file         *draft
	bytes, lines int64
	progress     func(bytes int64)
}

func (t *tally) Write(p []byte) (int, error) {
	t.lines += int64(bytes.Count(p, []byte("\n")))
	t.bytes += int64(len(p))
	t.progress(t.bytes)
	return t.file.Write(p)
}

// draft is a private temporary file beside the file that it is to become.
type draft struct {
	*os.File
	folder, final string
}

func newDraft(path string) (*draft, error) {
	parent, name := filepath.Split(path)
	folder, err := realPath(parent + ".")
	if err != nil {
		return nil, err
	}
	file, err := os.CreateTemp(folder, ".pdpp-export-*")
	if err != nil {
		return nil, fmt.Errorf("no file can be made in %s: %w", folder, errors.Unwrap(err))
	}
	return &draft{File: file, folder: folder, final: filepath.Join(folder, name)}, nil
}

func (d *draft) publish(overwrite bool) error {
	if err := errors.Join(d.Sync(), d.Close()); err != nil {
		return err
	}
	if !overwrite {
		// Unlike a rename, a link fails if the name was taken meanwhile. Where
		// the file system has no links, the earlier check has to do.
		if err := os.Link(d.Name(), d.final); errors.Is(err, fs.ErrExist) {
			return existsError(d.final)
		} else if err == nil {
			return os.Remove(d.Name())
		}
	}
	return os.Rename(d.Name(), d.final)
}

func (d *draft) discard() {
	_ = d.Close()
	_ = os.Remove(d.Name())
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
