package supervisor

import (
	"context"
	"encoding/json"
	"errors"
	"time"
)

type interactionMessage struct {
	RequestID      string          `json:"request_id"`
	Kind           string          `json:"kind"`
	Message        string          `json:"message"`
	Schema         json.RawMessage `json:"schema"`
	TimeoutSeconds float64         `json:"timeout_seconds"`
}

type interactionResponse struct {
	Type      string                     `json:"type"`
	RequestID string                     `json:"request_id"`
	Status    string                     `json:"status"`
	Data      map[string]json.RawMessage `json:"data,omitzero"`
}

// pendingQuestion is a question that the owner has yet to answer.
type pendingQuestion struct {
	withdraw context.CancelFunc
	// response delivers once and is then closed.
	response chan interactionResponse
}

// answered is nil, and so never ready, when nothing is being asked.
func (q *pendingQuestion) answered() <-chan interactionResponse {
	if q == nil {
		return nil
	}
	return q.response
}

// ownerTimeout is the time that the owner gets, given what the connector allows.
func ownerTimeout(seconds float64) time.Duration {
	if seconds <= 0 {
		return defaultAskTimeout
	}
	return time.Duration(min(seconds, maxAskTimeout.Seconds()) * float64(time.Second))
}

func (s *session) onInteraction(ctx context.Context, m interactionMessage) error {
	if m.RequestID == "" || len(m.RequestID) > maxTextBytes {
		return violationf("sent INTERACTION without a usable request_id")
	}
	form, err := readForm(m.Kind, m.Schema)
	if err != nil {
		return err
	}
	question := Question{
		RequestID: m.RequestID, Kind: s.report.name(m.Kind), Message: s.report.text(m.Message),
		Fields: form.inputs(s.report.text), ExpiresAt: time.Now().Add(ownerTimeout(m.TimeoutSeconds)),
	}
	s.report.showProgress()
	ctx, withdraw := context.WithDeadline(ctx, question.ExpiresAt)
	pending := &pendingQuestion{withdraw: withdraw, response: make(chan interactionResponse, 1)}
	s.question = pending
	go func() {
		defer close(pending.response)
		pending.response <- ask(ctx, s.sink, s.report.redactor, question, form)
	}()
	return nil
}

// ask puts the question to the owner, again if the answer does not fit the form.
func ask(ctx context.Context, sink Sink, secrets *redactor, question Question, form form) interactionResponse {
	response := interactionResponse{Type: "INTERACTION_RESPONSE", RequestID: question.RequestID, Status: "cancelled"}
	message := question.Message
	for range maxAskAttempts {
		answer := sink.Ask(ctx, question)
		if answer.Cancelled {
			break
		}
		data, err := form.fill(answer.Values)
		if err == nil {
			secrets.add(form.private(answer.Values)...)
			response.Status, response.Data = "success", data
			return response
		}
		question.Message = secrets.clean(err.Error(), maxTextBytes) + ". " + message
	}
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		response.Status = "timeout"
	}
	return response
}

// withdrawQuestion ends any question, and waits until the sink has let go of it.
func (s *session) withdrawQuestion() {
	if s.question != nil {
		s.question.withdraw()
		<-s.question.response
		s.question = nil
	}
}
