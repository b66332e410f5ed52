package runs

import (
	"context"
	"slices"

	"pdpp/internal/core/registry"
	"pdpp/internal/core/runs/supervisor"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// question is an interaction that waits for the owner. It exists only in memory.
type question struct {
	api.Interaction
	answer chan supervisor.Answer
}

// Ask implements supervisor.Sink.
func (e *execution) Ask(ctx context.Context, q supervisor.Question) supervisor.Answer {
	pending := &question{answer: make(chan supervisor.Answer, 1), Interaction: api.Interaction{
		RequestID: q.RequestID, Kind: q.Kind, Message: q.Message, Fields: registry.DescribeInputs(q.Fields), ExpiresAt: q.ExpiresAt.UTC(),
	}}
	e.mu.Lock()
	e.question = pending
	e.mu.Unlock()
	select {
	case answer := <-pending.answer:
		return answer
	case <-ctx.Done():
		e.mu.Lock()
		defer e.mu.Unlock()
		if e.question == pending {
			e.question = nil
		}
		return supervisor.Answer{Cancelled: true}
	}
}

// Answer hands the owner's reply to a waiting connector. Only the fact that it
// was answered is recorded.
func (s *Service) Answer(c caller.Caller, runID string, answer api.Answer) (api.Run, error) {
	run, err := s.find(c, runID)
	if err != nil {
		return api.Run{}, err
	}
	e := s.execution(runID)
	if e == nil {
		return api.Run{}, api.Errorf(api.CodeRunAlreadyTerminal, "Run %s has already ended.", runID).Next("pdppctl runs show %s", runID)
	}
	var pending *question
	err = s.db.Update(func(tx *controldb.Tx) (err error) {
		pending, err = e.takeQuestion(answer)
		runEvent(c, OpAnswer, run, e.conn).Append(tx)
		return err
	})
	if pending != nil {
		pending.answer <- supervisor.Answer{Cancelled: answer.Cancel || err != nil, Values: answer.Values}
	}
	if err != nil {
		return api.Run{}, err
	}
	return s.Get(c, runID)
}

func (e *execution) takeQuestion(answer api.Answer) (*question, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	pending := e.question
	if pending == nil || answer.RequestID != "" && answer.RequestID != pending.RequestID {
		return nil, api.Errorf(api.CodeInvalidState, "Run %s is not waiting for that answer.", e.id).Next("pdppctl runs show %s", e.id)
	}
	names := make([]string, len(pending.Fields))
	for i, field := range pending.Fields {
		names[i] = field.Name
		if field.Required && !answer.Cancel && answer.Values[field.Name] == "" {
			return nil, api.Invalid("values", "The answer needs a value for %s.", field.Name).Next("pdppctl runs answer %s --secret %s=env:VAR", e.id, field.Name)
		}
	}
	for name := range answer.Values {
		if len(names) > 0 && !slices.Contains(names, name) {
			return nil, api.Invalid("values", "The question asks only for %v.", names)
		}
	}
	e.question = nil
	return pending, nil
}
