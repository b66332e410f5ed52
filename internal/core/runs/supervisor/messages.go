package supervisor

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/jsonscan"
	"pdpp/internal/domain/skips"
	"pdpp/pkg/connector"
)

// The messages after which a connector waits for a reply.
const (
	typeInteraction connector.MessageType = "INTERACTION"
	typePageRequest connector.MessageType = "DETAIL_GAPS_PAGE_REQUEST"
)

func (s *session) handleBatch(ctx context.Context, batch []byte) error {
	before := s.records
	for line := range bytes.Lines(batch) {
		if err := ctx.Err(); err != nil {
			return err
		}
		if s.lineNumber++; s.lineNumber == 1 {
			line = bytes.TrimPrefix(line, []byte("\ufeff"))
		}
		if err := s.handleLine(ctx, line); err != nil {
			return err
		}
	}
	if s.records > before {
		s.stderr.volume.Store(0)
	}
	return nil
}

func (s *session) handleLine(ctx context.Context, raw []byte) error {
	if s.chatter++; s.chatter > MaxMessages {
		return faultf(ReasonOutputFlood, "wrote more than %d lines without sending a record", MaxMessages)
	}
	line := bytes.TrimSpace(raw)
	switch {
	case len(line) == 0:
		return nil
	case s.done == nil && jsonscan.Each(line, func(_, _ []byte) {}) != nil:
		return s.notJSON(line, bytes.HasSuffix(raw, []byte("\n")))
	}
	if err := s.mayWrite(); err != nil {
		return err
	}
	kind := connector.MessageType(gjson.GetBytes(line, "type").Str)
	if kind == connector.TypeRecord {
		return s.onRecord(line)
	}
	if len(line) > maxRequestBytes && (kind == typeInteraction || kind == typePageRequest) {
		return faultf(ReasonLineTooLong, "sent %s longer than the limit of %d MiB", kind, maxRequestBytes>>20)
	}
	return s.dispatch(ctx, kind, line)
}

func (s *session) mayWrite() error {
	switch {
	case s.done != nil:
		return violationf("wrote line %d after DONE", s.lineNumber)
	case s.question != nil:
		return violationf("wrote line %d while waiting for the answer to its question", s.lineNumber)
	}
	return nil
}

func (s *session) notJSON(line []byte, complete bool) error {
	switch {
	case line[0] != '{':
		return violationf("wrote %q on line %d of its standard output, which is only for JSON messages; logs belong on stderr",
			s.report.redactor.clean(string(line), 80), s.lineNumber)
	case !complete:
		return nil // Cut short by the connector's end, which is the thing to report.
	default:
		return s.invalidJSON()
	}
}

// invalidJSON quotes nothing, since a broken message may hold a whole record.
func (s *session) invalidJSON() error {
	return violationf("wrote invalid or too deeply nested JSON on line %d of its standard output", s.lineNumber)
}

func (s *session) dispatch(ctx context.Context, kind connector.MessageType, line []byte) error {
	switch kind {
	case connector.TypeState:
		return decode(kind, line, s.onState)
	case connector.TypeProgress:
		s.onProgress(line)
		return nil
	case connector.TypeSkipResult:
		return decode(kind, line, s.onSkip)
	case connector.TypeDone:
		return decode(kind, line, s.onDone)
	case typeInteraction:
		return decode(kind, line, func(m interactionMessage) error { return s.onInteraction(ctx, m) })
	case "ASSISTANCE", "ASSISTANCE_STATUS":
		return decode(kind, line, s.onAssistance)
	case "DETAIL_COVERAGE":
		return decode(kind, line, s.ledger.addCoverage)
	case "DETAIL_GAP":
		return decode(kind, line, s.ledger.addGap)
	case "DETAIL_GAP_RECOVERED":
		s.ledger.gaps.clear(gjson.GetBytes(line, "gap_id").Str)
		return nil
	case typePageRequest:
		return decode(kind, line, s.onPageRequest)
	case "STORED_RECORDS_REQUEST":
		return decode(kind, line, s.onStoredRequest)
	case "ACCESS_TOKEN_REQUEST":
		return s.onTokenRequest()
	case "DETAIL_GAP_ATTEMPTED", "STREAM_EVIDENCE":
		return nil // Neither bears on what may be committed.
	default:
		return violationf("sent a message of the unknown type %q on line %d", s.report.name(string(kind)), s.lineNumber)
	}
}

func decode[M any](kind connector.MessageType, line []byte, handle func(M) error) error {
	var message M
	err := json.Unmarshal(line, &message)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return violationf("sent %s with the wrong type of value in %q", kind, wrong.Field)
	}
	if err != nil {
		return violationf("sent a malformed %s: %v", kind, err)
	}
	return handle(message)
}

func (s *session) onRecord(line []byte) error {
	s.records++
	stream := gjson.GetBytes(line, "stream").Str
	if stream == "" {
		return violationf("sent a RECORD without a stream on line %d", s.lineNumber)
	}
	if s.ledger.declares(stream) {
		s.chatter = 0
		return s.sink.Record(stream, line)
	}
	if _, counted := s.dropped[stream]; !counted && (len(s.dropped) >= maxDroppedStreams || len(stream) > maxNameBytes) {
		stream = ""
	}
	s.dropped[stream]++
	return nil
}

type stateMessage struct {
	Stream string          `json:"stream"`
	Cursor json.RawMessage `json:"cursor"`
	Commit bool            `json:"commit"`
}

func (s *session) onState(m stateMessage) error {
	if m.Cursor == nil {
		return s.onCursor(m.Stream, nil, m.Commit)
	}
	return s.onCursor(m.Stream, HeldCursor(m.Cursor), m.Commit)
}

func (s *session) onCursor(stream string, cursor Cursor, commit bool) error {
	switch {
	case stream == "" || cursor == nil:
		return violationf("sent STATE without a stream or a cursor on line %d", s.lineNumber)
	case s.ledger.declares(stream):
		s.ledger.cursors[stream] = cursor
		if commit {
			return s.commitEarly(stream, cursor)
		}
	default:
		// Its records were dropped, so its cursor must not pass them.
		s.report.note(Note{Kind: NoteRuntime, Stream: stream, Reason: reasonUndeclared,
			Message: "A checkpoint was dropped because the manifest does not declare its stream."})
	}
	return nil
}

// onProgress takes what it can: no run should fail over an odd count.
func (s *session) onProgress(line []byte) {
	fields := gjson.GetManyBytes(line, "stream", "message", "count", "total")
	s.report.progress(connector.Progress{
		Stream: fields[0].Str, Message: fields[1].Str, Count: max(0, fields[2].Int()), Total: max(0, fields[3].Int()),
	})
}

// skipMessage leaves out diagnostics, which can hold a whole record.
type skipMessage struct {
	Stream       string       `json:"stream"`
	Reason       string       `json:"reason"`
	Message      string       `json:"message"`
	RecoveryHint recoveryHint `json:"recovery_hint"`
	Count        looseCount   `json:"count"`
}

// looseCount is zero unless it was sent as a number: no run should fail over an odd count.
type looseCount int64

func (c *looseCount) UnmarshalJSON(text []byte) error {
	*c = looseCount(min(max(gjson.ParseBytes(text).Num, 0), maxCount))
	return nil
}

func (s *session) onSkip(m skipMessage) error {
	if m.Reason == streamCollectionFailed {
		s.ledger.markFailed(m.Stream)
	}
	kind := NoteSkip
	if skips.CostOf(m.Reason) == skips.Note {
		kind = NoteRemark
	}
	s.report.note(Note{Kind: kind, Stream: m.Stream, Reason: m.Reason, Message: cmp.Or(m.Message, m.Reason), Count: int64(m.Count)})
	return nil
}

// recoveryHint is the action of a hint, sent bare or as {"action": ...}.
type recoveryHint string

var recoveryActions = []string{
	"retry_by_runtime", "retry_on_connector_upgrade", "refresh_credentials", "manual_action_required",
	"update_selector", "upstream_unblock", "not_retriable", "unknown",
}

func (h *recoveryHint) UnmarshalJSON(text []byte) error {
	action := gjson.ParseBytes(text)
	if action.Type == gjson.Null {
		return nil
	}
	if action.IsObject() {
		action = action.Get("action")
	}
	if !slices.Contains(recoveryActions, action.Str) {
		return fmt.Errorf("recovery_hint must be one of %v", recoveryActions)
	}
	*h = recoveryHint(action.Str)
	return nil
}

// assistanceMessage is an ASSISTANCE or, with Status, the end of one.
type assistanceMessage struct {
	Message        string  `json:"message"`
	OwnerAction    string  `json:"owner_action"`
	Status         string  `json:"status"`
	TimeoutSeconds float64 `json:"timeout_seconds"`
}

func (s *session) onAssistance(m assistanceMessage) error {
	if m.Status == "" {
		s.assistedUntil = time.Now().Add(ownerTimeout(m.TimeoutSeconds))
	} else {
		s.assistedUntil = time.Time{}
		m.Message = cmp.Or(m.Message, "The request for your help ended: "+m.Status+".")
	}
	s.report.note(Note{Kind: NoteAssistance, Reason: cmp.Or(m.Status, m.OwnerAction), Message: m.Message})
	return nil
}

type pageRequest struct {
	RequestID string   `json:"request_id"`
	Streams   []string `json:"streams"`
	MaxBytes  float64  `json:"max_bytes"`
}

func (s *session) onPageRequest(m pageRequest) error {
	if m.RequestID == "" || len(m.RequestID) > maxTextBytes {
		return violationf("asked for a page of gaps without a usable request_id")
	}
	budget := gapPageBytes
	if m.MaxBytes > 0 && m.MaxBytes < gapPageBytes {
		budget = int(m.MaxBytes)
	}
	return s.send(struct {
		Type          string            `json:"type"`
		RequestID     string            `json:"request_id"`
		ReferenceOnly bool              `json:"reference_only"`
		Gaps          []json.RawMessage `json:"detail_gaps"`
	}{"DETAIL_GAPS_PAGE_RESPONSE", m.RequestID, true, s.ledger.gaps.page(m.Streams, budget)})
}
