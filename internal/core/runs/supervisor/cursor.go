package supervisor

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"

	"pdpp/internal/base/jsonscan"
	"pdpp/internal/base/spool"
	"pdpp/pkg/connector"
)

// Cursor is a stream's checkpoint: one JSON value, without a line break, that
// may be too large to hold in memory.
type Cursor interface {
	Size() int64
	Open() io.Reader
}

// HeldCursor is a Cursor in memory.
type HeldCursor json.RawMessage

// Size implements Cursor.
func (c HeldCursor) Size() int64 { return int64(len(c)) }

// Open implements Cursor.
func (c HeldCursor) Open() io.Reader { return bytes.NewReader(c) }

// spooledCursor is a stretch of a long STATE line.
type spooledCursor struct {
	line *spool.File
	at   jsonscan.Span
}

func (c spooledCursor) Size() int64     { return c.at.Size }
func (c spooledCursor) Open() io.Reader { return io.NewSectionReader(c.line, c.at.Offset, c.at.Size) }

// longStates holds the STATE lines that were set aside on disk.
type longStates struct {
	arriving *spool.File
	latest   map[string]*spool.File
}

func (l *longStates) keep(stream string) {
	if l.latest == nil {
		l.latest = map[string]*spool.File{}
	}
	if older := l.latest[stream]; older != nil {
		_ = older.Close()
	}
	l.latest[stream], l.arriving = l.arriving, nil
}

func (l *longStates) drop() {
	if l.arriving != nil {
		_ = l.arriving.Close()
		l.arriving = nil
	}
}

func (l *longStates) release() {
	l.drop()
	for _, line := range l.latest {
		_ = line.Close()
	}
}

// handlePiece takes the next piece of a line that is, or may prove to be, a long STATE.
func (s *session) handlePiece(piece []byte) (err error) {
	if s.long.arriving == nil {
		s.lineNumber++
		if err := s.mayWrite(); err != nil {
			return err
		}
		if s.long.arriving, err = spool.New(s.spec.SpoolDir); err != nil {
			return err
		}
	}
	if s.long.arriving.Size()+int64(len(piece)) > MaxCursorBytes+maxStateOverhead {
		return cursorTooLong()
	}
	if _, err := s.long.arriving.Write(piece); err != nil || !bytes.HasSuffix(piece, []byte("\n")) {
		return err
	}
	defer s.long.drop()
	return s.onLongState(s.long.arriving)
}

func cursorTooLong() *Failure {
	return faultf(ReasonLineTooLong, "sent a cursor larger than the limit of %d MiB", MaxCursorBytes>>20)
}

func (s *session) onLongState(line *spool.File) error {
	members, err := jsonscan.Members(io.NewSectionReader(line, 0, line.Size()), "type", "stream", "commit", "cursor")
	if errors.Is(err, jsonscan.ErrInvalid) {
		return s.invalidJSON()
	} else if err != nil {
		return err
	}
	var kind connector.MessageType
	var state stateMessage
	for name, into := range map[string]any{"type": &kind, "stream": &state.Stream, "commit": &state.Commit} {
		if at, found := members[name]; found && json.NewDecoder(io.NewSectionReader(line, at.Offset, min(at.Size, maxStateOverhead))).Decode(into) != nil {
			return violationf("sent STATE with the wrong type of value in %q", name)
		}
	}
	at, found := members["cursor"]
	switch {
	case kind != connector.TypeState:
		return lineTooLong()
	case !found:
		return s.onState(state)
	case at.Size > MaxCursorBytes:
		return cursorTooLong()
	case s.ledger.declares(state.Stream):
		s.long.keep(state.Stream)
	}
	return s.onCursor(state.Stream, spooledCursor{line, at}, state.Commit)
}

// withState puts cursors into an encoded START in place of its null, and reads
// each only as the connector does.
func withState(start []byte, state map[string]Cursor) io.Reader {
	if len(state) == 0 {
		return bytes.NewReader(start)
	}
	before, after, _ := bytes.Cut(start, []byte(`"state":null`))
	parts, lead := []io.Reader{bytes.NewReader(before)}, `"state":{`
	for _, stream := range slices.Sorted(maps.Keys(state)) {
		parts = append(parts, strings.NewReader(lead+strings.TrimSpace(string(encodeLine(stream)))+":"), state[stream].Open())
		lead = ","
	}
	return io.MultiReader(append(parts, strings.NewReader("}"), bytes.NewReader(after))...)
}
