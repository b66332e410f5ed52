package export

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"

	"pdpp/internal/domain/exportformat"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// Result describes a finished export.
type Result struct {
	ConnectionID string `json:"connection_id"`
	Path         string `json:"path"`
	Format       string `json:"format"`
	SizeBytes    int64  `json:"size_bytes"`
	api.ExportReport
	AttachmentsPath string `json:"attachments_path,omitempty"`
	// RawPath is the folder of the records' originals, beside NDJSON.
	RawPath string `json:"raw_path,omitempty"`
	// OriginalsPath is the folder of the uploaded files, if there were any.
	OriginalsPath string `json:"originals_path,omitempty"`
}

// saver writes the parts of one export.
type saver struct {
	draft *draft
	tally *tally
	// files is the export itself, if that is a folder.
	files, attachments, originals, uploads *folder
	result                                 Result
}

// Save exports to a target that has passed Check. Damage fails it, unless the request skips that.
func Save(ctx context.Context, c *client.Client, t Target, req api.ExportRequest, progress func(bytes int64)) (Result, error) {
	begin := newDraft
	if t.isFolder() {
		begin = newFolderDraft
	}
	d, err := begin(t)
	if err != nil {
		return Result{}, err
	}
	defer d.discard()
	s := &saver{draft: d, tally: newTally(progress), result: Result{ConnectionID: t.ConnectionID, Path: t.Path, Format: t.Format.Name}}
	s.files, s.uploads = s.folder(""), s.folder(uploadsSuffix)
	s.attachments, s.originals = s.folder(exportformat.AttachmentsSuffix), s.folder(exportformat.RawSuffix)
	if err := s.download(ctx, c, req); err != nil {
		return s.result, err
	}
	if t.isFolder() {
		err = s.publishFolder(ctx, c)
	} else {
		err = s.publishFile(ctx, c)
	}
	return s.result, err
}

func (s *saver) folder(suffix string) *folder {
	return &folder{draft: s.draft, suffix: suffix, tally: s.tally}
}

func (s *saver) download(ctx context.Context, c *client.Client, req api.ExportRequest) (err error) {
	skipDamaged := req.SkipDamaged
	// At damage the daemon could otherwise only break off, without saying why.
	req.Format, req.WithBlobs, req.SkipDamaged = s.result.Format, true, true
	var lines lineCount
	s.result.ExportReport, err = c.ExportRecords(ctx, req, func(part client.ExportPart) (err error) {
		switch {
		case part.Kind == api.ExportPartAttachment:
			return s.attachments.add(part.Name, part.Modified, part)
		case part.Kind == api.ExportPartOriginal:
			return s.originals.add(part.Name, part.Modified, part)
		case part.Name != "":
			err = s.files.add(part.Name, part.Modified, part)
		default:
			err = s.tally.copy(io.MultiWriter(s.draft, &lines), part)
		}
		s.result.SizeBytes = s.tally.bytes
		return err
	})
	if err != nil {
		return err
	}
	if s.result.Format == exportformat.NDJSON && int64(lines) != s.result.RecordCount {
		return fmt.Errorf("the daemon sent %d of %d records", lines, s.result.RecordCount)
	}
	if damage := describeDamage(s.result.ExportReport); len(damage) > 0 && !skipDamaged {
		return api.Errorf(api.CodeStoreCorrupt, "%s", damage[0]).Next("pdppctl connections export %s --to FILE", req.ConnectionID)
	}
	return nil
}

func (s *saver) publishFolder(ctx context.Context, c *client.Client) error {
	if s.draft.target.WithUploads {
		found, err := s.files.addUploads(ctx, c, uploadsFolder)
		if err != nil {
			return err
		}
		if found {
			s.result.OriginalsPath = filepath.Join(s.result.Path, uploadsFolder)
		}
	}
	if _, err := s.files.finish(); err != nil {
		return err
	}
	return s.files.publish()
}

func (s *saver) publishFile(ctx context.Context, c *client.Client) error {
	if s.draft.target.WithUploads {
		if _, err := s.uploads.addUploads(ctx, c, ""); err != nil {
			return err
		}
	}
	var attachmentsErr, originalsErr, uploadsErr error
	s.result.AttachmentsPath, attachmentsErr = s.attachments.finish()
	s.result.RawPath, originalsErr = s.originals.finish()
	s.result.OriginalsPath, uploadsErr = s.uploads.finish()
	if err := cmp.Or(attachmentsErr, originalsErr, uploadsErr); err != nil {
		return err
	}
	return s.draft.publish(s.draft.target.folderSuffixes()...)
}

// describeDamage has a sentence for the records, and for each blob, that could not be read.
func describeDamage(report api.ExportReport) (sentences []string) {
	if report.Damaged != nil {
		sentences = append(sentences, report.Damaged.Message)
	}
	for _, id := range report.DamagedAttachments {
		sentences = append(sentences, fmt.Sprintf("The attachment %s is damaged on disk, and was left out.", id))
	}
	return sentences
}

// tally counts what is written to it.
type tally struct {
	bytes    int64
	progress func(bytes int64)
	out      *bufio.Writer
}

func newTally(progress func(bytes int64)) *tally {
	return &tally{progress: progress, out: bufio.NewWriterSize(nil, 256<<10)}
}

func (t *tally) Write(p []byte) (int, error) {
	t.bytes += int64(len(p))
	t.progress(t.bytes)
	return len(p), nil
}

// copy writes in large pieces, since the parts of an answer come a few kilobytes at a time.
func (t *tally) copy(to io.Writer, from io.Reader) error {
	t.out.Reset(io.MultiWriter(to, t))
	if _, err := t.out.ReadFrom(from); err != nil {
		return err
	}
	return t.out.Flush()
}

type lineCount int64

func (n *lineCount) Write(p []byte) (int, error) {
	*n += lineCount(bytes.Count(p, []byte("\n")))
	return len(p), nil
}
