package httpapi

import (
	"errors"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/dustin/go-humanize"

	"pdpp/pkg/api"
)

// A client may take as long as it needs, but may not go quiet for longer than this.
const (
	ReadStall  = 30 * time.Second
	WriteStall = 5 * time.Minute
)

// linger is how long a refused client may go on sending.
const linger = time.Second

// Body returns the request's body, which fails with a typed error past limit
// bytes or when the client stalls.
func (r *Request) Body(limit int64) io.Reader {
	b := &body{source: r.HTTP.Body, control: http.NewResponseController(r.W), limit: limit, left: limit}
	if r.HTTP.ContentLength > limit {
		b.err = tooLarge(limit)
	} else if r.HTTP.Body == nil || r.HTTP.Body == http.NoBody {
		b.err = io.EOF
	}
	return b
}

type body struct {
	source      io.Reader
	control     *http.ResponseController
	limit, left int64
	err         error
}

func (b *body) Read(p []byte) (int, error) {
	if b.err != nil {
		return 0, b.err
	}
	_ = b.control.SetReadDeadline(time.Now().Add(ReadStall))
	n, err := b.source.Read(p)
	switch b.left -= int64(n); {
	case b.left < 0:
		n, b.err = 0, tooLarge(b.limit)
	case errors.Is(err, io.EOF):
		b.err = io.EOF
		_ = b.control.SetReadDeadline(time.Time{})
	case errors.Is(err, os.ErrDeadlineExceeded):
		b.err = api.Errorf(api.CodeRequestTimeout, "The request's body stopped arriving for %v.", ReadStall).Next("Send it again.")
	case err != nil:
		b.err = api.Invalid("", "The request's body was cut short.").Next("Send it again.")
	}
	return n, b.err
}

func tooLarge(limit int64) *api.Error {
	return api.Errorf(api.CodeTooLarge, "The body is larger than this route's limit of %s.", humanize.IBytes(uint64(limit))).Next("Send less at a time.")
}

// response renews the write deadline as the answer goes out, and knows whether it has begun.
type response struct {
	http.ResponseWriter
	begun      bool
	status     int
	transcript io.Writer
}

func (w *response) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *response) WriteHeader(status int) {
	w.begin()
	w.status = status
	w.ResponseWriter.WriteHeader(status)
}

func (w *response) Write(p []byte) (int, error) {
	w.begin()
	w.transcribe(p)
	return w.ResponseWriter.Write(p)
}

func (w *response) begin() {
	w.begun = true
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(WriteStall))
}

// lingerAfterRefusal discards what a refused client is still sending. Many
// clients read only once they have written, and would see a broken pipe in
// place of the refusal.
func (w *response) lingerAfterRefusal(r *http.Request) {
	// A client that waits for 100 Continue sends nothing more.
	if w.status < http.StatusBadRequest || r.ContentLength == 0 || r.Header.Get("Expect") != "" {
		return
	}
	control := http.NewResponseController(w.ResponseWriter)
	if control.Flush() == nil && control.SetReadDeadline(time.Now().Add(linger)) == nil {
		_, _ = io.Copy(io.Discard, r.Body)
	}
}
