// Package mailview shows a message as it was sent, from its original: its
// headers, and its HTML with all that could run or fetch taken out.
package mailview

import (
	"context"
	"errors"
	"time"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/reads"
	"pdpp/internal/domain/layout"
	"pdpp/internal/domain/sentmail"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// Service shows messages to their owners.
type Service struct {
	reads       *reads.Service
	connections *connections.Service
	read        sentmail.Reader
	// turn lets one message be in memory at a time.
	turn chan struct{}
}

// New returns the service. read is the connectors' mail parser, which core may not import.
func New(reader *reads.Service, conns *connections.Service, read sentmail.Reader) *Service {
	return &Service{reads: reader, connections: conns, read: read, turn: make(chan struct{}, 1)}
}

// AsSent returns one message of a connection that c owns.
func (s *Service) AsSent(ctx context.Context, c caller.Caller, connectionID, stream, key string) (api.SentMessage, error) {
	record, err := s.reads.Get(c, connectionID, stream, key)
	if err != nil {
		return api.SentMessage{}, err
	}
	view, err := s.connections.View(c, connectionID)
	if err != nil {
		return api.SentMessage{}, err
	}
	page := layout.Read(record.Data, layout.StreamOf(view.Connector.Describe(), stream), time.UTC)
	if page.Kind != connector.KindMessage {
		return api.SentMessage{}, api.Errorf(api.CodeInvalidState, "That record is not a message.")
	}
	if page.Original.BlobID == "" {
		return api.SentMessage{}, api.Errorf(api.CodeInvalidState, "%s", layout.NoOriginal).Next("pdppctl connections show %s", connectionID)
	}
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return api.SentMessage{}, ctx.Err()
	}
	message, err := s.open(c, connectionID, page.Original.BlobID)
	if err != nil {
		return api.SentMessage{}, err
	}
	return sanitise(message), s.reads.DiscloseRecords(c, reads.OpGet, stream, record)
}

func (s *Service) open(c caller.Caller, connectionID, blobID string) (sentmail.Message, error) {
	blob, content, err := s.reads.ConnectionBlob(c, connectionID, blobID)
	if err != nil {
		return sentmail.Message{}, err
	}
	defer content.Close()
	message, err := s.read(content, blob.SizeBytes, blob.MIMEType)
	if _, coded := errors.AsType[*api.Error](err); err != nil && !coded {
		err = api.Errorf(api.CodeInvalidState, "The message cannot be shown as it was sent: %v.", err).Next("Download its original, and open that in a mail program.")
	}
	return message, err
}
