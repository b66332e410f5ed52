package console

import (
	"bytes"
	"cmp"
	"io"
	"net/http"

	"pdpp/internal/serve/httpapi"
)

// inProcess carries a client's requests straight to the server's handler.
type inProcess struct{ server http.Handler }

func (t inProcess) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.Body != nil {
		defer req.Body.Close()
	}
	// The cookie is the only authority that passes: not that of the visitor's socket.
	inner := req.Clone(httpapi.WithPeer(req.Context(), httpapi.Peer{}))
	answer := &recorder{header: http.Header{}}
	t.server.ServeHTTP(answer, inner)
	return &http.Response{StatusCode: cmp.Or(answer.status, http.StatusOK), Header: answer.header, Body: io.NopCloser(&answer.Buffer), Request: req}, nil
}

type recorder struct {
	bytes.Buffer
	header http.Header
	status int
}

func (r *recorder) Header() http.Header    { return r.header }
func (r *recorder) WriteHeader(status int) { r.status = status }
