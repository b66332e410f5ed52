package importer

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"mime"
	"path"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/domain/attached"
	"pdpp/internal/domain/exportformat"
	"pdpp/internal/domain/walk"
	"pdpp/pkg/connector"
)

// Blobs up to smallBlobBytes are sent together, at most blobsAtOnce in a request.
const (
	smallBlobBytes = 1 << 20
	blobsAtOnce    = 2000
)

// relink stores the blobs that a line refers to, and gives them their ids
// in the new connection. An id in running text is the owner's, and stays.
func (r *restorer) relink(ctx context.Context, number int, line []byte) ([]byte, error) {
	var attachments []attached.File
	var original attached.File
	for _, file := range attached.In([]byte(gjson.GetBytes(line, "data").Raw)) {
		if file.Field == r.originalFields[r.stream] {
			original = file
		} else {
			attachments = append(attachments, file)
		}
	}
	for _, file := range attachments {
		sum, _ := attached.Sum(file.BlobID)
		sound, met := r.met[sum]
		if _, found := r.part.survey.exported.bySum[sum]; !found && !met {
			r.skipLine(number, "its attachment "+file.BlobID+" is missing: put the folder "+r.part.Place()+".attachments beside the export, and import it again")
		}
		// An original shares only the attachments that come just before it.
		if !met || sound && original.BlobID != "" {
			if err := r.storeBlob(ctx, sum, file.MIMEType); err != nil {
				return nil, err
			}
		}
		line = r.rename(line, file.BlobID, sum)
	}
	sum, hasOriginal := attached.Sum(original.BlobID)
	if !hasOriginal {
		return line, nil
	}
	if err := r.storeBlob(ctx, sum, connector.OriginalType(original.MIMEType)); err != nil || !r.met[sum] {
		return line, err // the daemon drops a reference that stays another connection's
	}
	return r.rename(line, original.BlobID, sum), nil
}

func (r *restorer) rename(line []byte, id, sum string) []byte {
	renamed := "blob_" + strings.TrimPrefix(r.target.ConnectionID, "cin_") + "_" + sum
	return bytes.ReplaceAll(line, []byte(`"`+id+`"`), []byte(`"`+renamed+`"`))
}

// storeBlob sends a blob, now or with the next batch, if the export has a sound copy of it.
func (r *restorer) storeBlob(ctx context.Context, sum, mimeType string) error {
	r.met[sum] = false
	file, found := r.part.survey.exported.bySum[sum]
	if !found {
		return nil
	}
	mimeType = cmp.Or(strings.ReplaceAll(mimeType, "\n", " "), "application/octet-stream")
	if file.Size > smallBlobBytes {
		return r.storeLarge(ctx, file, sum, mimeType)
	}
	before := r.blobs.Len()
	fmt.Fprintf(&r.blobs, "%d %.255s\n", file.Size, mimeType)
	if !r.check(&r.blobs, file, sum) {
		r.blobs.Truncate(before)
		return nil
	}
	r.blobCount++
	if r.blobCount < blobsAtOnce && r.blobs.Len() < 2*batchBytes {
		return nil
	}
	return r.flushBlobs(ctx)
}

// check copies a file, and reports whether it is the blob that it should be.
func (r *restorer) check(w io.Writer, file walk.File, sum string) bool {
	got, err := copyHashed(w, file)
	switch {
	case err != nil:
		r.skip(file.Where, "%v", err)
	case got != sum:
		r.skip(file.Where, "the attachment %s is damaged: its bytes do not match the hash in its name", file.Name)
	default:
		r.met[sum] = true
	}
	return r.met[sum]
}

func (r *restorer) storeLarge(ctx context.Context, file walk.File, sum, mimeType string) error {
	if err := r.flushBlobs(ctx); err != nil || !r.check(io.Discard, file, sum) {
		return err
	}
	content, err := file.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	_, err = r.client.UploadBlob(ctx, r.target, r.stream, mimeType, content)
	return err
}

func (r *restorer) flushBlobs(ctx context.Context) error {
	if r.blobCount == 0 {
		return nil
	}
	_, err := r.client.UploadBlobs(ctx, r.target.ConnectionID, r.stream, bytes.NewReader(r.blobs.Bytes()))
	r.blobs.Reset()
	r.blobCount = 0
	return err
}

// storeUnmentioned keeps the attachments that the export's connection held without a record that refers to them.
func (r *restorer) storeUnmentioned(ctx context.Context) error {
	records := strings.TrimSuffix(r.part.files[0].Where, ".gz")
	folder := records + exportformat.AttachmentsSuffix + "/"
	overflow := path.Join(path.Dir(records), exportformat.Overflow, path.Base(folder)) + "/"
	files := r.part.survey.exported.bySum
	for _, sum := range slices.Sorted(maps.Keys(files)) {
		_, met := r.met[sum]
		if where := files[sum].Where; met || !strings.HasPrefix(where, folder) && !strings.HasPrefix(where, overflow) {
			continue
		}
		if err := r.storeBlob(ctx, sum, mime.TypeByExtension(path.Ext(files[sum].Name))); err != nil {
			return err
		}
	}
	return r.flushBlobs(ctx)
}
