package importer

import (
	"bytes"
	"context"
	"fmt"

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
	PassedOver       api.PassedOver
}

type restorer struct {
	part   *Part
	client *client.Client
	target api.IngestTarget

	skipped    []Skip
	omitted    int
	stored     int64
	passedOver api.PassedOver
	// originalFields has each stream's field for originals, and withoutOriginal counts the records whose original is missing.
	originalFields  map[string]string
	withoutOriginal int64
	// met says of each blob that was looked for, by its SHA-256, whether it was stored.
	met map[string]bool
	// blobs wait to be sent, ahead of batch.
	blobs     bytes.Buffer
	blobCount int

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
	r.originalFields = map[string]string{}
	for _, stream := range connector.Streams {
		r.originalFields[stream.Name] = stream.Meaning.Original
	}
	if r.skipped, err = p.survey.exported.hashAll(ctx, opts.progress); err != nil {
		return result, err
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
	if err == nil && r.stored+r.passedOver.Total() == 0 {
		err = refuse(api.Code(walk.Malformed), "No line of %s could be restored: export it again.", p.Place())
	}
	if err == nil {
		err = r.storeUnmentioned(ctx)
	}
	result = restored{Records: r.stored + r.passedOver.Total(), PassedOver: r.passedOver, NotRead: int64(len(r.skipped) + r.omitted), Skipped: r.skipped}
	if r.withoutOriginal > 0 {
		result.Skipped = append(result.Skipped, Skip{p.files[0].Where, fmt.Sprintf(
			"%d of the records lack their originals: put the folder %s.raw beside the export, and import it again", r.withoutOriginal, p.Place())})
	}
	if r.omitted > 0 {
		result.Skipped = append(result.Skipped, Skip{p.files[0].Where, fmt.Sprintf("%d more lines and attachments of %s were not restored", r.omitted, p.Place())})
	}
	return result, coded(err)
}

func (r *restorer) skip(path, format string, args ...any) {
	if len(r.skipped) >= maxSkips {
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
	_, declared := r.originalFields[stream]
	switch {
	case line == nil:
		r.skipLine(number, fmt.Sprintf("it is longer than %d MiB", maxLine>>20))
		return nil
	case !gjson.ValidBytes(line):
		r.skipLine(number, "it is damaged or cut short")
		return nil
	case !declared:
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

func (r *restorer) flush(ctx context.Context) error {
	if err := r.flushBlobs(ctx); err != nil || len(r.lines) == 0 {
		return err
	}
	result, err := r.client.Ingest(ctx, r.target, r.stream, bytes.NewReader(r.batch))
	if err != nil {
		return err
	}
	for _, rejection := range result.Rejections {
		r.skipLine(r.lines[rejection.Line-1], rejection.Message)
	}
	r.stored += result.RecordsAccepted
	r.passedOver.Add(result.PassedOver)
	r.withoutOriginal += result.WithoutOriginalCount
	r.omitted += int(result.RecordsRejected) - len(result.Rejections)
	r.batch, r.lines = r.batch[:0], r.lines[:0]
	return nil
}
