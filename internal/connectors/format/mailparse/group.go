package mailparse

import (
	"context"
	"io"
	"slices"

	"pdpp/pkg/connector"
)

// A group is sent once it is this large. A message with more in attachments goes by itself.
const (
	groupBytes = 2 << 20
	groupItems = 1000
)

// group is messages whose attachments are uploaded in one request, while the next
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
	attachments, g := im.parser.spool.attachments(), &im.filling
	waiting := len(g.messages) > 0 || len(im.sending.messages) > 0
	if len(attachments) == 0 && !waiting || im.parser.spool.file.Size() > groupBytes {
		if err := im.Flush(ctx); err != nil {
			return err
		}
		if err := im.Complete(ctx, m, where); err != nil {
			return err
		}
		return im.run.Record(Stream, m.ID, &m.Message)
	}
	for _, attachment := range attachments {
		start, size := len(g.room), int(attachment.content.Size())
		g.room = slices.Grow(g.room, size)[:start+size]
		if _, err := io.ReadFull(attachment.content, g.room[start:]); err != nil {
			return uploadFailure(attachment.name, err)
		}
		g.blobs = append(g.blobs, connector.Blob{MIMEType: attachment.mediaType, Content: g.room[start:]})
		m.AttachmentBlobs = append(m.AttachmentBlobs, AttachmentBlob{Name: attachment.name})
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
			first := slices.IndexFunc(sent.messages, func(m *Parsed) bool { return len(m.AttachmentBlobs) > 0 })
			return uploadFailure(sent.messages[first].AttachmentBlobs[0].Name, result.err)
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
		if err := im.run.Record(Stream, m.ID, &m.Message); err != nil {
			return err
		}
	}
	return nil
}
