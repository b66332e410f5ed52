package records

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"

	"pdpp/internal/base/filename"
	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/export"
	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/attached"
	"pdpp/internal/domain/layout"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
	"pdpp/pkg/connector"
)

// save writes the records' attachments under their own names, if it was asked to, and replaces no file.
func (o openOptions) save(ctx context.Context, f *cmdutil.Factory, c *client.Client, records []reading) error {
	if o.saveTo == "" {
		return nil
	}
	saved, notStored := map[layout.File]bool{}, 0
	for _, record := range records {
		for _, file := range slices.Concat(record.page.Attachments, record.page.Embedded) {
			if file.BlobID == "" {
				notStored++
				f.Warnf("%s cannot be saved, because only its name was kept.", file.Name)
				continue
			}
			if saved[file] {
				continue
			}
			path, err := saveFile(ctx, f, c, o.saveTo, record.ConnectionID, file)
			if err != nil {
				return err
			}
			saved[file] = true
			f.IO.Err.Field("saved", path)
		}
	}
	if notStored > 0 {
		return api.Errorf(api.CodeBlobNotFound, "Saved %d of %s.", len(saved), ui.Count(len(saved)+notStored, "attachment"))
	}
	if len(saved) == 0 {
		f.IO.Err.Sayf("There is no attachment to save.")
	}
	return nil
}

func saveFile(ctx context.Context, f *cmdutil.Factory, c *client.Client, folder, connectionID string, file layout.File) (path string, err error) {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return "", err
	}
	present, err := os.ReadDir(folder)
	if err != nil {
		return "", err
	}
	var names filename.Set
	for _, entry := range present {
		names.Take(entry.Name())
	}
	name := attached.File{Name: file.Name, MIMEType: file.MIMEType}.SafeName(nil, connector.Meaning{})
	target := export.Target{Path: filepath.Join(folder, names.Take(name))}
	dir, _ := f.Home() // PDPP_URL needs none
	if err := target.Check(dir); err != nil {
		return "", err
	}
	_, err = export.SaveFile(target, func(int64) {}, func(w io.Writer) error { return c.DownloadBlob(ctx, connectionID, file.BlobID, w) })
	return target.Path, err
}
