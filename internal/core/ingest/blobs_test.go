package ingest

import (
	"bytes"
	"io"
	"testing"

	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// FuzzBlobBatch requires that a body gives each blob at its stated size, or is refused as invalid.
func FuzzBlobBatch(f *testing.F) {
	f.Add([]byte("5 text/plain\nfirst6 message/rfc822; pdpp-role=original\nsecond0 \n"))
	f.Add([]byte("9 text/plain\nshort"))
	f.Add([]byte("-1 text/plain\n"))
	f.Fuzz(func(t *testing.T, body []byte) {
		err := eachBlob(bytes.NewReader(body), func(kind vault.BlobKind, content *exactly) error {
			stated := content.N
			read, err := io.Copy(io.Discard, content)
			if err == nil && read != stated || bytes.ContainsAny([]byte(kind.MIMEType), "\r\n") {
				t.Errorf("read %d of %d bytes, as %q", read, stated, kind.MIMEType)
			}
			return err
		})
		if err != nil && api.CodeOf(err) != api.CodeInvalidRequest {
			t.Error(err)
		}
	})
}
