package mailparse

import (
	"strings"
	"testing"
)

func TestAsSentShowsWhatAMailProgramWould(t *testing.T) {
	const picture = "Content-Type: image/gif\nContent-ID: <logo>\nContent-Disposition: inline; filename=logo.gif\n\nGIF89a"
	for name, c := range map[string]struct{ message, want string }{
		"plain text": {"Subject: a\n\n1 < 2", preformatted("1 < 2")},
		"a charset":  {"Content-Type: text/html; charset=iso-8859-1\nContent-Transfer-Encoding: quoted-printable\n\n<p>Caf=E9", "<p>Café"},
		"a choice":   {multipart("alternative", "\nplain", "Content-Type: text/html\n\n<b>rich</b>"), "<b>rich</b>"},
		"a file":     {multipart("mixed", "\nSee it.", "Content-Type: text/html\nContent-Disposition: attachment\n\n<b>page</b>"), preformatted("See it.")},
		"signed":     {wrapped(signedBy(open, "Content-Type: text/html\n\n<b>rich</b>")), "<b>rich</b>"},
		"a logo":     {multipart("related", "Content-Type: text/html\n\n<img src=cid:logo>", picture), "<img src=cid:logo>"},
		"a photo":    {multipart("mixed", "\nLook.", picture), preformatted("Look.") + `<p><img src="cid:logo" alt="logo.gif"></p>`},
	} {
		sent, err := AsSent(strings.NewReader(c.message), int64(len(c.message)), TypeMessage)
		if err != nil || sent.HTML != c.want {
			t.Errorf("%s: got %q, %v; want %q", name, sent.HTML, err, c.want)
		}
		if strings.Contains(c.message, picture) && string(sent.Pictures["cid:logo"]) != "GIF89a" {
			t.Errorf("%s: the pictures are %q", name, sent.Pictures)
		}
	}
}

func TestAsSentSaysWhatItCannotShow(t *testing.T) {
	for _, c := range []struct{ message, mediaType, want string }{
		{"Subject: a\r\n\r\nSee the photo.\r\n", TypePartial, "Apple Mail"},
		{wrapped(open(0x30, definite(6, envelopedData))), TypeMessage, "encrypted"},
		{multipart("encrypted", "Content-Type: application/octet-stream\n\nx"), TypeMessage, "encrypted"},
		{"Subject: a\n\n", TypeMessage, "no text"},
	} {
		sent, err := AsSent(strings.NewReader(c.message), int64(len(c.message)), c.mediaType)
		if err != nil || len(sent.Losses) != 1 || !strings.Contains(sent.Losses[0], c.want) {
			t.Errorf("%q: got %q, %v", c.message, sent.Losses, err)
		}
	}
}

// FuzzAsSent matters because this parser runs in the daemon.
func FuzzAsSent(f *testing.F) {
	f.Add(multipart("related", "Content-Type: text/html\n\n<img src=cid:a>", "Content-Type: image/gif\nContent-ID: <a>\n\nGIF89a"))
	f.Add(multipart("mixed", "Content-Type: message/rfc822\n\nSubject: a\n\nb", "Content-Type: application/ms-tnef\n\n\x78\x9f\x3e\x22"))
	f.Add(wrapped(signedBy(open, "Content-Type: text/plain\n\nSome text")))
	f.Fuzz(func(t *testing.T, message string) {
		sent, err := AsSent(strings.NewReader(message), int64(len(message)), TypeMessage)
		if err != nil || sent.HTML == "" && len(sent.Losses) == 0 {
			t.Errorf("got %+v, %v", sent, err)
		}
	})
}
