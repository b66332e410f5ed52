package importer

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/domain/walk"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

const (
	batchBytes = 4 << 20
	// maxSkips bounds what is listed of an export that is wrong on every line.
	maxSkips = 1000
)

// restored says what became of an export.
type restored struct {
	Records, NotRead int64
	Skipped          []Skip
}

type restorer struct {
	part    *Part
	client  *client.Client
	target  api.IngestTarget
	streams []string
	skipped []Skip
	omitted int
	stored  int64
	// met holds the SHA-256 of each attachment that was stored or found missing.
	met map[string]bool

	stream string
	batch  []byte
	lines  []int
}

// restore stores an export's records and attachments in opts.Into.
func (p *Part) restore(ctx context.Context, c *client.Client, opts Options) (result restored, err error) {
	connector, err := c.Connector(ctx, opts.Into.ConnectorKey)
	if err != nil {
		return result, err
	}
	r := &restorer{part: p, client: c, target: api.IngestTarget{ConnectionID: opts.Into.ConnectionID}, met: map[string]bool{}}
	for _, stream := range connector.Streams {
		r.streams = append(r.streams, stream.Name)
	}
	done := int64(0)
	err = p.eachLine(func(number int, line []byte) error {
		done += int64(len(line))
		opts.progress("Restoring "+p.Place(), done, p.Bytes)
		return r.take(ctx, number, line)
	})
	if err == nil {
		err = r.flush(ctx)
	}
	if err == nil && r.stored == 0 {
		err = refuse(api.Code(walk.Malformed), "No line of %s could be restored: export it again.", p.Place())
	}
	if err == nil {
		err = r.storeUnmentioned(ctx)
	}
	result = restored{Records: r.stored, NotRead: int64(len(r.skipped) + r.omitted), Skipped: r.skipped}
	if r.omitted > 0 {
		result.Skipped = append(result.Skipped, Skip{p.files[0].Where, fmt.Sprintf("%d more lines and attachments of %s were not restored", r.omitted, p.Place())})
	}
	return result, coded(err)
}

func (r *restorer) skip(path, format string, args ...any) {
	if len(r.skipped) == maxSkips {
		r.omitted++
		return
	}
	r.skipped = append(r.skipped, Skip{path, fmt.Sprintf(format, args...)})
}

func (r *restorer) skipLine(number int, why string) {
	r.skip(r.part.files[0].Where, "%s line %d: %s", r.part.Place(), number, why)
}

func (r *restorer) take(ctx context.Context, number int, line []byte) error {
	stream := gjson.GetBytes(line, "stream").Str
	switch {
	case line == nil:
		r.skipLine(number, fmt.Sprintf("it is longer than %d MiB", maxLine>>20))
		return nil
	case !gjson.ValidBytes(line):
		r.skipLine(number, "it is damaged or cut short")
		return nil
	case !slices.Contains(r.streams, stream):
		r.skipLine(number, fmt.Sprintf("the connector has no stream %.60q", stream))
		return nil
	case stream != r.stream || len(r.batch) >= batchBytes:
		if err := r.flush(ctx); err != nil {
			return err
		}
	}
	r.stream = stream
	if bytes.Contains(line, []byte(`"blob_id"`)) {
		var err error
		if line, err = r.relink(ctx, number, line); err != nil {
			return err
		}
	}
	r.batch, r.lines = append(append(r.batch, line...), '\n'), append(r.lines, number)
	return nil
}

// relink stores the attachments that a line refers to, and gives them their ids
// in the new connection. An id in running text is the owner's, and stays.
func (r *restorer) relink(ctx context.Context, number int, line []byte) (_ []byte, err error) {
	eachReference(gjson.GetBytes(line, "data"), func(id, mimeType string) {
		sum, _ := blobSum(id)
		if !r.met[sum] && err == nil {
			if _, ok := r.part.survey.blobs[sum]; !ok {
				r.skipLine(number, "its attachment "+id+" is missing: put the folder "+r.part.Place()+".attachments beside the export, and import it again")
			}
			err = r.storeBlob(ctx, sum, mimeType)
		}
		renamed := "blob_" + strings.TrimPrefix(r.target.ConnectionID, "cin_") + "_" + sum
		line = bytes.ReplaceAll(line, []byte(`"`+id+`"`), []byte(`"`+renamed+`"`))
	})
	return line, err
}

func eachReference(value gjson.Result, visit func(id, mimeType string)) {
	if value.Type != gjson.JSON || !strings.Contains(value.Raw, `"blob_id"`) {
		return
	}
	value.ForEach(func(key, member gjson.Result) bool {
		if _, isBlob := blobSum(member.Str); isBlob && key.Str == "blob_id" {
			visit(member.Str, value.Get("mime_type").Str)
		}
		eachReference(member, visit)
		return true
	})
}

func (r *restorer) storeBlob(ctx context.Context, sum, mimeType string) error {
	r.met[sum] = true
	file, ok := r.part.survey.blobs[sum]
	if !ok {
		return nil
	}
	content, err := file.OpenAt()
	if err != nil {
		r.skip(file.Where, "%v", err)
		return nil
	}
	defer content.Close()
	digest := sha256.New()
	if _, err := io.Copy(digest, io.NewSectionReader(content, 0, file.Size)); err != nil || hex.EncodeToString(digest.Sum(nil)) != sum {
		r.skip(file.Where, "the attachment %s is damaged: its bytes do not match the hash in its name", file.Name)
		return nil //nolint:nilerr // it is reported as a skip
	}
	_, err = r.client.UploadBlob(ctx, r.target, r.stream, cmp.Or(mimeType, "application/octet-stream"), io.NewSectionReader(content, 0, file.Size))
	return err
}

// storeUnmentioned keeps what the export's connection held without a record that refers to it.
func (r *restorer) storeUnmentioned(ctx context.Context) error {
	folder := strings.TrimSuffix(r.part.files[0].Where, ".gz") + ".attachments/"
	for _, sum := range slices.Sorted(maps.Keys(r.part.survey.blobs)) {
		if !r.met[sum] && r.stream != "" && strings.HasPrefix(r.part.survey.blobs[sum].Where, folder) {
			if err := r.storeBlob(ctx, sum, ""); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *restorer) flush(ctx context.Context) error {
	if len(r.lines) == 0 {
		return nil
	}
	result, err := r.client.Ingest(ctx, r.target, r.stream, bytes.NewReader(r.batch))
	if err != nil {
		return err
	}
	for _, rejection := range result.Rejections {
		r.skipLine(r.lines[rejection.Line-1], rejection.Message)
	}
	r.stored += result.RecordsAccepted
	r.omitted += int(result.RecordsRejected) - len(result.Rejections)
	r.batch, r.lines = r.batch[:0], r.lines[:0]
	return nil
}
