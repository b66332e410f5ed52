// Package eventstest is a callback on loopback, for tests.
package eventstest

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"pdpp/pkg/api"
)

// Request is one request that a Receiver got.
type Request struct {
	api.Event
	Header http.Header
	Body   []byte
}

// Verify checks the signature with the Standard Webhooks library.
func (r Request) Verify(secret string) error {
	verifier, err := standardwebhooks.NewWebhook(secret)
	if err != nil {
		return err
	}
	return verifier.Verify(r.Body, r.Header)
}

// Answer replies to a request.
type Answer func(http.ResponseWriter, Request)

// Accept echoes a challenge, and takes any other event.
func Accept(w http.ResponseWriter, r Request) {
	_ = json.NewEncoder(w).Encode(map[string]string{"challenge": r.Data.Challenge})
}

// Status returns the Answer of a status and pairs of header names and values.
func Status(status int, header ...string) Answer {
	return func(w http.ResponseWriter, _ Request) {
		for pair := range slices.Chunk(header, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		w.WriteHeader(status)
	}
}

// Receiver keeps the requests that it gets.
type Receiver struct {
	*httptest.Server

	mu     sync.Mutex
	answer Answer
	unread []Request
}

// Start returns a receiver that answers with Accept until the test ends.
func Start(t testing.TB) *Receiver {
	r := &Receiver{answer: Accept}
	r.Server = httptest.NewServer(r)
	t.Cleanup(r.Close)
	return r
}

func (r *Receiver) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	got := Request{Header: req.Header}
	got.Body, _ = io.ReadAll(req.Body)
	_ = json.Unmarshal(got.Body, &got.Event) // a test finds a bad body by its empty event
	r.mu.Lock()
	r.unread = append(r.unread, got)
	answer := r.answer
	r.mu.Unlock()
	answer(w, got)
}

// AnswerWith changes how later requests are answered.
func (r *Receiver) AnswerWith(answer Answer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.answer = answer
}

// Next returns the oldest request that it has not returned before.
func (r *Receiver) Next() (next Request, ok bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if ok = len(r.unread) > 0; ok {
		next, r.unread = r.unread[0], r.unread[1:]
	}
	return next, ok
}
