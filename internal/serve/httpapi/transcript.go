package httpapi

import (
	"net/http"
	"strings"
)

// transcribe copies part of an error's answer to the transcript, if one is kept.
// Pages are left out: their forms hold the visitor's own CSRF token.
func (w *response) transcribe(p []byte) {
	if w.transcript != nil && w.status >= http.StatusBadRequest && !strings.HasPrefix(w.Header().Get("Content-Type"), "text/html") {
		_, _ = w.transcript.Write(p) // a debugging aid must not fail the answer
	}
}
