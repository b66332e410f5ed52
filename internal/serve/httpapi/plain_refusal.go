package httpapi

import (
	"bytes"
	"net/http"
	"strings"
)

// plainRefusal holds back a library's refusal in plain text, to be sent as an envelope.
type plainRefusal struct {
	http.ResponseWriter
	refused bool
	reason  bytes.Buffer
}

func (w *plainRefusal) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *plainRefusal) WriteHeader(status int) {
	w.refused = status >= http.StatusBadRequest && status != http.StatusPreconditionFailed && strings.HasPrefix(w.Header().Get("Content-Type"), "text/plain")
	if !w.refused {
		w.ResponseWriter.WriteHeader(status)
	}
}

func (w *plainRefusal) Write(p []byte) (int, error) {
	if w.refused {
		return w.reason.Write(p)
	}
	return w.ResponseWriter.Write(p)
}
