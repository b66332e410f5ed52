package export

import (
	"bytes"
	"context"
	"fmt"
	"io"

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
	// DamagedAttachments has the blob ids of those that were left out.
	DamagedAttachments []string `json:"damaged_attachments,omitempty"`
	// OriginalsPath is the folder of the uploaded files, if there were any.
	OriginalsPath string `json:"originals_path,omitempty"`
}

// Save exports to a target that has passed Check.
func Save(ctx context.Context, c *client.Client, t Target, opts api.ExportOptions, progress func(bytes int64)) (Result, error) {
	result := Result{ConnectionID: t.ConnectionID, Path: t.Path, Format: opts.Format}
	file, err := newDraft(t)
	if err != nil {
		return result, err
	}
	defer file.discard()
	tally := &tally{progress: progress}
	// The daemon could otherwise only break off, without saying why.
	request := opts
	request.SkipDamaged = true
	exported, err := c.Export(ctx, t.ConnectionID, request, io.MultiWriter(file, tally))
	if err != nil {
		return result, err
	}
	if exported.Damaged != nil && !opts.SkipDamaged {
		return result, api.Errorf(api.CodeStoreCorrupt, "%s", exported.Damaged.Message).Next("pdppctl connections export %s --to FILE", t.ConnectionID)
	}
	if opts.Format == "ndjson" && tally.lines != exported.RecordCount {
		return result, fmt.Errorf("the daemon sent %d of %d records", tally.lines, exported.RecordCount)
	}
	result.RecordCount, result.DataVersion, result.SizeBytes = exported.RecordCount, exported.DataVersion, tally.bytes
	result.Damaged = exported.Damaged

	attachments := &folder{draft: file, suffix: attachmentsSuffix, tally: tally}
	if result.DamagedAttachments, err = attachments.addAttachments(ctx, c, opts.SkipDamaged); err == nil {
		result.AttachmentCount = attachments.count
		result.AttachmentsPath, err = attachments.finish()
	}
	originals := (&folder{draft: file, suffix: originalsSuffix, tally: tally})
	if err == nil && t.WithOriginals {
		if err = originals.addOriginals(ctx, c); err == nil {
			result.OriginalsPath, err = originals.finish()
		}
	}
	if err != nil {
		return result, err
	}
	return result, file.publish(t.folderSuffixes()...)
}

// tally counts what is written to it.
type tally struct {
	bytes, lines int64
	progress     func(bytes int64)
}

func (t *tally) Write(p []byte) (int, error) {
	t.lines += int64(bytes.Count(p, []byte("\n")))
	t.bytes += int64(len(p))
	t.progress(t.bytes)
	return len(p), nil
}
