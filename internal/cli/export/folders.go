package export

import (
	"archive/tar"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// The folders beside an export are named after it, with these endings.
const (
	attachmentsSuffix = ".attachments"
	originalsSuffix   = ".originals"
)

// folder is one of a draft's folders. It is made for its first file.
type folder struct {
	draft  *draft
	suffix string
	tally  *tally

	path  string
	count int64
}

func (f *folder) add(name string, write func(io.Writer) error) (err error) {
	if f.path == "" {
		if final := f.draft.target.Path + f.suffix; exists(final) && !f.draft.target.Overwrite {
			return existsError(final)
		}
		if f.path, err = f.draft.stage("new" + f.suffix); err != nil {
			return err
		}
	}
	if !filepath.IsLocal(name) {
		return fmt.Errorf("the daemon sent a file named %q", name)
	}
	path := filepath.Join(f.path, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	f.count++
	if err = write(io.MultiWriter(file, f.tally)); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// finish makes the files' names durable, and returns the folder's final path if it has any.
func (f *folder) finish() (string, error) {
	if f.count == 0 {
		return "", os.RemoveAll(f.path)
	}
	return f.draft.target.Path + f.suffix, filepath.WalkDir(f.path, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		return syncDir(path)
	})
}

// addAttachments saves each blob under the blob_id that its records refer to it by,
// and returns the ids of the damaged ones, if it may skip those.
func (f *folder) addAttachments(ctx context.Context, c *client.Client, skipDamaged bool) (damaged []string, err error) {
	id := f.draft.target.ConnectionID
	for page := (api.Page{Limit: 1000}); ; {
		list, err := c.Blobs(ctx, id, page)
		if err != nil {
			return nil, err
		}
		for _, blob := range list.Data {
			if err = f.addAttachment(ctx, c, blob); api.CodeOf(err) == api.CodeStoreCorrupt && skipDamaged {
				damaged, f.count = append(damaged, blob.BlobID), f.count-1
				err = os.Remove(filepath.Join(f.path, url.PathEscape(blob.BlobID)))
			}
			if err != nil {
				return nil, err
			}
		}
		if page.Cursor = list.NextCursor; page.Cursor == "" {
			return damaged, nil
		}
	}
}

func (f *folder) addAttachment(ctx context.Context, c *client.Client, blob api.Blob) error {
	id, hash := f.draft.target.ConnectionID, sha256.New()
	return f.add(url.PathEscape(blob.BlobID), func(w io.Writer) error {
		if err := c.DownloadBlob(ctx, id, blob.BlobID, io.MultiWriter(w, hash)); err != nil {
			// A download that breaks off does not say why.
			if damage := c.VerifyBlob(ctx, id, blob.BlobID); api.CodeOf(damage) == api.CodeStoreCorrupt {
				return damage
			}
			return err
		}
		if hex.EncodeToString(hash.Sum(nil)) != blob.SHA256 {
			return api.Errorf(api.CodeStoreCorrupt, "The attachment %s does not match its hash.", blob.BlobID).Next("pdppctl doctor")
		}
		return nil
	})
}

// addOriginals saves the files that were uploaded to make the connection.
func (f *folder) addOriginals(ctx context.Context, c *client.Client) error {
	body, err := c.Originals(ctx, f.draft.target.ConnectionID)
	if err != nil {
		return err
	}
	defer body.Close()
	for archive := tar.NewReader(body); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err == nil {
			err = f.add(header.Name, func(w io.Writer) error {
				_, err := io.Copy(w, archive)
				return err
			})
		}
		if err != nil {
			return err
		}
	}
}
