package connectortest

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"pdpp/pkg/connector"
)

// WithBlobs adds the settings of a run whose uploads go to store.
func (s Settings) WithBlobs(t testing.TB, store func(connector.Blob) connector.BlobRef) Settings {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if r.URL.Path == "/v1/blobs" {
			_ = json.NewEncoder(w).Encode(store(connector.Blob{MIMEType: r.URL.Query().Get("mime_type"), Content: body}))
			return
		}
		var refs []connector.BlobRef
		for len(body) > 0 {
			line, rest, _ := bytes.Cut(body, []byte("\n"))
			digits, mimeType, _ := strings.Cut(string(line), " ")
			size, _ := strconv.Atoi(digits)
			refs, body = append(refs, store(connector.Blob{MIMEType: mimeType, Content: rest[:size]})), rest[size:]
		}
		_ = json.NewEncoder(w).Encode(map[string][]connector.BlobRef{"data": refs})
	}))
	t.Cleanup(server.Close)
	s["PDPP_RS_URL"], s["PDPP_OWNER_TOKEN"] = server.URL, "token"
	return s
}
