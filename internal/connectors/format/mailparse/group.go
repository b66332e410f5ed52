package mailparse

import (
	"context"
	"io"
	"slices"

	"pdpp/pkg/connector"
)

// A group is sent once it is this large. A larger message goes by itself.
const (
	groupBytes = 2 << 20
	groupItems = 1000
)

// group is messages whose attachments and originals are uploaded in one request, while the next
// are parsed. A request for each would take longer than all the rest of an import.
type group struct {
	messages []*Parsed
	blobs    []connector.Blob
	// room holds the blobs' content, and text counts the rest.
	room []byte
	text int
	// done gives the result of the upload, once that has begun.
	done chan uploaded
}

type uploaded struct {
	refs []connector.BlobRef
	err  error
}

// Record completes and records the message last parsed. Records keep their order,
// and may wait for Flush.
func (im *Importer) Record(ctx context.Context, m *Parsed, where string) error {
	s, g := im.parser.spool, &im.filling
	if s == nil || s.file.Size()+s.original.Size() > groupBytes {
		if err := im.Flush(ctx); err != nil {
			return err
		}
		if err := im.Complete(ctx, m, where); err != nil {
			return err
		}
		return im.run.Record(Stream, m.ID, &m.Message)
	}
	for _, blob := range s.blobs() {
		start, size := len(g.room), int(blob.content.Size())
		g.room = slices.Grow(g.room, size)[:start+size]
		if _, err := io.ReadFull(blob.content, g.room[start:]); err != nil {
			return uploadFailure(blob.title(), err)
		}
		g.blobs = append(g.blobs, connector.Blob{MIMEType: blob.mediaType, Content: g.room[start:]})
		if blob.name != "" {
			m.AttachmentBlobs = append(m.AttachmentBlobs, AttachmentBlob{Name: blob.name})
		}
	}
	g.messages = append(g.messages, m)
	g.text += len(m.Body) + len(m.Subject) + len(m.From) + len(m.To) + len(m.Cc) + len(m.Bcc)
	if err := im.reportLosses(m, where); err != nil || len(g.room)+g.text < groupBytes && len(g.messages)+len(g.blobs) < groupItems {
		return err
	}
	return im.send(ctx)
}

// Flush records every message that still waits.
func (im *Importer) Flush(ctx context.Context) error {
	if err := im.send(ctx); err != nil {
		return err
	}
	return im.send(ctx)
}

// send records the group that was sent before, and begins to upload the next.
func (im *Importer) send(ctx context.Context) error {
	sent, next := im.sending, im.filling
	im.filling, im.sending = group{room: sent.room[:0]}, group{}
	var result uploaded
	if sent.done != nil {
		if result = <-sent.done; result.err != nil {
			return uploadFailure("messages and their attachments", result.err)
		}
	}
	if len(next.blobs) > 0 {
		next.done = make(chan uploaded, 1)
		go func() {
			refs, err := im.run.UploadAll(ctx, next.blobs)
			next.done <- uploaded{refs, err}
		}()
	}
	im.sending = next
	for _, m := range sent.messages {
		for i := range m.AttachmentBlobs {
			m.AttachmentBlobs[i].Ref, result.refs = result.refs[0], result.refs[1:]
		}
		m.Original, result.refs = &connector.Original{BlobRef: result.refs[0]}, result.refs[1:]
		if err := im.run.Record(Stream, m.ID, &m.Message); err != nil {
			return err
		}
	}
	return nil
}
