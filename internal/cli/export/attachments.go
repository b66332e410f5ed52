package export

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"

	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// attachments saves a connection's blobs into one folder, each under the
// blob_id that its records refer to it by.
type attachments struct {
	client *client.Client
	target Target
	tally  *tally

	count      int64
	madeFolder bool
}

func (a *attachments) save(ctx context.Context) error {
	for page := (api.Page{Limit: 1000}); ; {
		list, err := a.client.Blobs(ctx, a.target.ConnectionID, page)
		if err != nil {
			return err
		}
		for _, blob := range list.Data {
			if err := a.saveOne(ctx, blob); err != nil {
				return err
			}
		}
		if page.Cursor = list.NextCursor; page.Cursor == "" {
			break
		}
	}
	if a.count == 0 {
		return nil
	}
	return syncDir(a.target.attachments())
}

func (a *attachments) saveOne(ctx context.Context, blob api.Blob) error {
	if a.count == 0 {
		if err := a.makeFolder(); err != nil {
			return err
		}
	}
	file, err := newDraft(a.target.attachments() + "/" + url.PathEscape(blob.BlobID))
	if err != nil {
		return err
	}
	defer file.discard()
	a.tally.file = file
	hash := sha256.New()
	if err := a.client.DownloadBlob(ctx, a.target.ConnectionID, blob.BlobID, io.MultiWriter(a.tally, hash)); err != nil {
		return err
	}
	if hex.EncodeToString(hash.Sum(nil)) != blob.SHA256 {
		return fmt.Errorf("the attachment %s does not match its hash", blob.BlobID)
	}
	a.count++
	return file.publish(true)
}

func (a *attachments) makeFolder() error {
	err := os.Mkdir(a.target.attachments(), 0o700)
	a.madeFolder = err == nil
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	if a.target.Overwrite {
		return nil
	}
	return existsError(a.target.attachments())
}

// discard removes the folder, unless it was there before.
func (a *attachments) discard() {
	if a.madeFolder {
		_ = os.RemoveAll(a.target.attachments())
	}
}
