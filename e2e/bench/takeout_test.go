package bench_test

import (
	"bufio"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"mime/quotedprintable"
	"os"
	"path/filepath"
	"strings"
	"time"

	. "pdpp/internal/testenv/must"
)

// fullMail describes a mailbox as a provider exports it. Every message has some 3 kB of routing
// headers and signatures, and two in three have their text again as HTML, with tracking links.
type fullMail struct {
	messages int
	// Every photoEvery-th message, unless that is 0, has a photo of its own: random bytes, photoBytes on average.
	photoEvery, photoBytes int
}

// everydayMail has a quarter of its bytes in photos, and takes about 14 kB a message.
func everydayMail(messages int) fullMail { return fullMail{messages, 40, 100_000} }

// file writes the mail as an mbox. Its text is the same whatever the photos are.
func (f fullMail) file(r *rig) (path string) {
	file := Must(os.Create(filepath.Join(r.b.TempDir(), "mail.mbox")))
	out, a := bufio.NewWriterSize(file, 1<<20), newAuthor(1)
	pixels := rand.NewChaCha8([32]byte{1})
	sizes := rand.New(pixels)
	for i := range f.messages {
		m := a.message(i, f.messages)
		a.writeRoute(out, m)
		fmt.Fprintf(out, "%sMIME-Version: 1.0\nContent-Type: multipart/mixed; boundary=outer\n\n--outer\n", m.headers())
		a.writeText(out, m, i%3 != 0)
		if f.photoEvery > 0 && i%f.photoEvery == 0 {
			fmt.Fprintf(out, "--outer\nContent-Type: image/jpeg\nContent-Disposition: attachment; filename=IMG_%04d.jpg\nContent-Transfer-Encoding: base64\n\n", i)
			writeNoise(out, pixels, int(float64(f.photoBytes)*math.Exp(sizes.NormFloat64()-0.5)))
		}
		fmt.Fprint(out, "--outer--\n\n")
	}
	Check(errors.Join(out.Flush(), file.Sync(), file.Close()))
	return file.Name()
}

func writeNoise(out io.Writer, noise io.Reader, size int) {
	var line [57]byte
	for range 1 + size/len(line) {
		Must(noise.Read(line[:]))
		fmt.Fprintln(out, base64.StdEncoding.EncodeToString(line[:]))
	}
}

// token is so many random bytes in base64, as in a signature or a tracking link.
func (a author) token(size int) string {
	raw := make([]byte, size)
	for i := range raw {
		raw[i] = byte(a.Uint32())
	}
	return base64.RawURLEncoding.EncodeToString(raw)
}

func (a author) writeRoute(out io.Writer, m message) {
	_, domain, _ := strings.Cut(m.from, "@")
	date, host := m.date.Format(time.RFC1123Z), fmt.Sprintf("192.0.2.%d", a.IntN(255))
	fmt.Fprintf(out, "From %d@xxx %s\nX-GM-THRID: %d\nX-Gmail-Labels: Inbox,Opened,Category %s\nDelivered-To: %s\nReturn-Path: <bounce-%s@%s>\n",
		a.Int64(), m.date.Format("Mon Jan 02 15:04:05 -0700 2006"), a.Int64(), vocabulary()[100+a.IntN(5)], m.to, a.token(12), domain)
	for range 3 {
		fmt.Fprintf(out, "Received: from out.%s (out.%[1]s. [%s])\n        by mx.mail.example with ESMTPS id %s\n        for <%s>\n"+
			"        (version=TLS1_3 cipher=TLS_AES_256_GCM_SHA384 bits=256/256);\n        %s\n", domain, host, a.token(18), m.to, date)
	}
	for _, name := range []string{"ARC-Seal", "ARC-Message-Signature", "DKIM-Signature"} {
		fmt.Fprintf(out, "%s: v=1; a=rsa-sha256; c=relaxed/relaxed; d=%s; s=mail; t=%d;\n        h=to:subject:message-id:date:from:mime-version;\n        bh=%s;\n        b=",
			name, domain, m.date.Unix(), a.token(32))
		for range 5 {
			fmt.Fprintf(out, "%s\n         ", a.token(51))
		}
		fmt.Fprint(out, "==\n")
	}
	for _, name := range []string{"ARC-Authentication-Results", "Authentication-Results"} {
		fmt.Fprintf(out, "%s: mx.mail.example;\n       dkim=pass header.i=@%s header.s=mail;\n       spf=pass (domain of %s designates %s as permitted sender) smtp.mailfrom=%[3]s;\n"+
			"       dmarc=pass (p=REJECT sp=REJECT dis=NONE) header.from=%[2]s\n", name, domain, m.from, host)
	}
}

func (a author) writeText(out io.Writer, m message, withHTML bool) {
	const plain = "Content-Type: text/plain; charset=UTF-8\n\n"
	if !withHTML {
		fmt.Fprintf(out, "%s%s\n", plain, m.body)
		return
	}
	fmt.Fprintf(out, "Content-Type: multipart/alternative; boundary=inner\n\n--inner\n%s%s\n", plain, m.body)
	fmt.Fprint(out, "--inner\nContent-Type: text/html; charset=UTF-8\nContent-Transfer-Encoding: quoted-printable\n\n")
	var encoded strings.Builder
	page := quotedprintable.NewWriter(&encoded)
	fmt.Fprint(page, `<!DOCTYPE html><html><head><meta name="viewport" content="width=device-width"></head><body><table role="presentation" width="100%">`)
	_, domain, _ := strings.Cut(m.from, "@")
	for i, line := range strings.Split(m.body, "\n") {
		if i%4 == 0 {
			line = fmt.Sprintf(`<a href="https://click.%s/t/%s" style="color:#1a73e8;text-decoration:none">%s</a>`, domain, a.token(30), line)
		}
		fmt.Fprintf(page, `<tr><td align="left" style="font-family:Helvetica,Arial,sans-serif;font-size:14px;line-height:20px;padding:%dpx 24px">%s</td></tr>`+"\n", 4*a.IntN(4), line)
	}
	fmt.Fprint(page, "</table></body></html>")
	Check(page.Close())
	fmt.Fprintf(out, "%s\n--inner--\n", strings.ReplaceAll(encoded.String(), "\r\n", "\n"))
}
