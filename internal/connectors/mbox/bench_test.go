package mbox

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/connector"
)

// BenchmarkGigabyte reports the most heap that the process ever took from the system.
func BenchmarkGigabyte(b *testing.B) {
	const (
		text   = "The parcel left our warehouse today and should arrive by Friday, caf=C3=A9.\n"
		markup = "<tr><td style=\"padding:4px\"><a href=\"https://shop.example/\">Order</a></td></tr>\n"
		binary = "QUJDREVGR0hJSktMTU5PUFFSU1RVVldYWVphYmNkZWZnaGlqa2xtbm9wcXJzdHV2d3h5ejAxMjM0\n"
	)
	for _, shape := range []struct {
		name                           string
		messages, text, markup, binary int
	}{
		{"typical", 50_000, 30, 100, 130},
		{"huge", 4, 1_100_000, 1_100_000, 1_100_000},
	} {
		b.Run(shape.name, func(b *testing.B) {
			file, err := os.Create(filepath.Join(b.TempDir(), "mail.mbox"))
			NoError(b, err)
			out := bufio.NewWriter(file)
			part := func(head, line string, count int) {
				fmt.Fprintf(out, "--b\n%s\n\n", head)
				for range count {
					fmt.Fprint(out, line)
				}
			}
			for i := range shape.messages {
				fmt.Fprintf(out, "%sMessage-ID: <%d@shop.example>\nDate: Mon, 1 Jan 2024 10:00:00 +0100\nFrom: Billing <billing@shop.example>\n"+
					"Subject: =?utf-8?q?Order?=\nContent-Type: multipart/mixed; boundary=b\n\n", separator, i)
				part("Content-Transfer-Encoding: quoted-printable", text, shape.text)
				part("Content-Type: text/html", markup, shape.markup)
				part("Content-Type: application/pdf; name=a.pdf\nContent-Transfer-Encoding: base64", binary, shape.binary)
			}
			NoError(b, out.Flush())
			size, err := file.Seek(0, io.SeekCurrent)
			NoError(b, err)
			NoError(b, file.Close())
			b.SetBytes(size)
			settings := map[string]string{"path": file.Name()}
			for b.Loop() {
				NoError(b, connector.Serve(b.Context(), strings.NewReader(`{"type":"START"}`), io.Discard, func(name string) string { return settings[name] }, Collect))
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.HeapSys)/1e6, "peak-heap-MB")
		})
	}
}
