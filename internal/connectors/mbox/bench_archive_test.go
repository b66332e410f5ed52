package mbox

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/connector"
)

// ordinaryMailbox has words of Zipf frequencies, as text and HTML, and an
// attachment that does not compress on every tenth message.
func ordinaryMailbox(messages int) []byte {
	random := rand.NewChaCha8([32]byte{})
	ranks := rand.NewZipf(rand.New(random), 1.1, 2, 50_000)
	var out bytes.Buffer
	for i := range messages {
		var text, page strings.Builder
		for n := range 300 {
			word := strings.Map(func(r rune) rune { return 'a' + r%26 }, fmt.Sprintf("%x", ranks.Uint64()*7919))
			fmt.Fprint(&text, word, " ")
			fmt.Fprint(&page, word, " ")
			if n%12 == 11 {
				text.WriteString("\n")
				page.WriteString("</td></tr>\n<tr><td style=\"padding:4px;font-family:Arial\">")
			}
		}
		fmt.Fprintf(&out, "%sMessage-ID: <%d@shop.example>\nDate: Mon, 1 Jan 2024 10:00:00 +0100\nFrom: Billing <billing@shop.example>\nSubject: Order %[2]d\n"+
			"Content-Type: multipart/mixed; boundary=b\n\n--b\nContent-Type: multipart/alternative; boundary=a\n\n--a\n\n%s\n--a\nContent-Type: text/html\n\n%s\n--a--\n",
			separator, i, &text, &page)
		if i%10 == 0 {
			out.WriteString("--b\nContent-Type: application/pdf; name=a.pdf\nContent-Transfer-Encoding: base64\n\n")
			line := make([]byte, 57)
			for range 2000 {
				_, _ = random.Read(line)
				out.WriteString(base64.StdEncoding.EncodeToString(line) + "\n")
			}
		}
		out.WriteString("--b--\n\n")
	}
	return out.Bytes()
}

// BenchmarkArchives reads one mailbox bare, from a zip and from a tgz. It
// measures the connector alone, so the daemon's work does not hide the difference.
func BenchmarkArchives(b *testing.B) {
	const name = "Takeout/Mail/All mail.mbox"
	mail := ordinaryMailbox(5000)
	for _, packing := range []struct {
		name string
		pack func(io.Writer) (io.Writer, []io.Closer)
	}{
		{"bare", func(w io.Writer) (io.Writer, []io.Closer) { return w, nil }},
		{"zip", func(w io.Writer) (io.Writer, []io.Closer) {
			archive := zip.NewWriter(w)
			member, err := archive.Create(name)
			NoError(b, err)
			return member, []io.Closer{archive}
		}},
		{"tgz", func(w io.Writer) (io.Writer, []io.Closer) {
			compressed := gzip.NewWriter(w)
			archive := tar.NewWriter(compressed)
			NoError(b, archive.WriteHeader(&tar.Header{Name: name, Size: int64(len(mail))}))
			return archive, []io.Closer{archive, compressed}
		}},
	} {
		b.Run(packing.name, func(b *testing.B) {
			file, err := os.Create(filepath.Join(b.TempDir(), "mail"))
			NoError(b, err)
			w, closers := packing.pack(file)
			_, err = w.Write(mail)
			NoError(b, err)
			for _, closer := range append(closers, file) {
				NoError(b, closer.Close())
			}
			b.SetBytes(int64(len(mail)))
			settings, before := map[string]string{"path": file.Name()}, processorTime(b)
			for b.Loop() {
				NoError(b, connector.Serve(b.Context(), strings.NewReader(`{"type":"START"}`), io.Discard, func(name string) string { return settings[name] }, Collect))
			}
			b.ReportMetric((processorTime(b)-before).Seconds()/float64(b.N), "cpu-s/op")
		})
	}
}

func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
