package connector

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"
)

// ErrNoAnswer means that the owner declined a question or let it expire.
var ErrNoAnswer = errors.New("the owner gave no answer")

// Question is something that only the owner can supply or do.
type Question struct {
	// Kind is "credentials", "otp" or "manual_action".
	Kind    string
	Message string
	// Fields is what to ask for, in order. Without any, "otp" asks for "code",
	// "credentials" for "username" and "password", and "manual_action" only
	// waits for the owner to confirm.
	Fields []Input
	// Timeout is how long the owner has. Zero leaves that to the runtime.
	Timeout time.Duration
}

// Ask waits for the owner, and returns the values by field name or [ErrNoAnswer].
func (r *Run) Ask(q Question) (map[string]string, error) {
	r.asked++
	id := fmt.Sprintf("ask_%d", r.asked)
	err := r.send(struct {
		Type           MessageType `json:"type"`
		RequestID      string      `json:"request_id"`
		Kind           string      `json:"kind"`
		Message        string      `json:"message"`
		Schema         formSchema  `json:"schema,omitzero"`
		TimeoutSeconds float64     `json:"timeout_seconds,omitempty"`
	}{"INTERACTION", id, q.Kind, q.Message, schemaOf(q.Fields), q.Timeout.Seconds()})
	if err != nil {
		return nil, err
	}
	var response struct {
		RequestID string            `json:"request_id"`
		Status    string            `json:"status"`
		Data      map[string]string `json:"data"`
	}
	switch err := r.decoder.Decode(&response); {
	case err != nil:
		return nil, fmt.Errorf("read the owner's answer: %w", err)
	case response.RequestID != id:
		return nil, errors.New("read the owner's answer: it belongs to another question")
	case response.Status != "success":
		return nil, fmt.Errorf("%w (%s)", ErrNoAnswer, response.Status)
	}
	return response.Data, nil
}

type formSchema struct {
	Type       string         `json:"type"`
	Properties formProperties `json:"properties"`
	Required   []string       `json:"required,omitempty"`
}

func schemaOf(fields []Input) formSchema {
	if len(fields) == 0 {
		return formSchema{}
	}
	schema := formSchema{Type: "object", Properties: fields}
	for _, field := range fields {
		if field.Required {
			schema.Required = append(schema.Required, field.Name)
		}
	}
	return schema
}

// formProperties is written as an object that keeps the fields' order.
type formProperties []Input

func (p formProperties) MarshalJSON() ([]byte, error) {
	object := []byte("{")
	for i, field := range p {
		name, _ := json.Marshal(field.Name)
		property, _ := json.Marshal(struct {
			Type        string `json:"type"`
			Title       string `json:"title,omitempty"`
			Description string `json:"description,omitempty"`
			WriteOnly   bool   `json:"writeOnly"`
		}{"string", field.Label, field.Description, field.Secret})
		if i > 0 {
			object = append(object, ',')
		}
		object = fmt.Appendf(object, "%s:%s", name, property)
	}
	return append(object, '}'), nil
}
