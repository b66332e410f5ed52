package mailparse

import (
	"strings"
	"testing"
)

func TestAsSentShowsWhatAMailProgramWould(t *testing.T) {
	const picture = "Content-Type: image/gif\nContent-ID: <logo>\nContent-Disposition: inline; filename=logo.gif\n\nGIF89a"
	multipart := func(subtype string, parts ...string) string {
		return "Content-Type: multipart/" + subtype + "; boundary=b\n\n--b\n" + strings.Join(parts, "\n--b\n") + "\n--b--\n"
	}
	for name, c := range map[string]struct{ message, want string }{
		"plain text": {"Subject: a\n\n1 < 2", preformatted("1 < 2")},
		"a charset":  {"Content-Type: text/html; charset=iso-8859-1\nContent-Transfer-Encoding: quoted-printable\n\n<p>Caf=E9", "<p>Café"},
		"a choice":   {multipart("alternative", "\nplain", "Content-Type: text/html\n\n<b>rich</b>"), "<b>rich</b>"},
		"a file":     {multipart("mixed", "\nSee it.", "Content-Type: text/html\nContent-Disposition: attachment\n\n<b>page</b>"), preformatted("See it.")},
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

func TestAsSentSaysWhatItsOriginalLacks(t *testing.T) {
	const message = "Subject: a\r\n\r\nSee the photo.\r\n"
	sent, err := AsSent(strings.NewReader(message), int64(len(message)), TypePartial)
	if err != nil || sent.Headers != "Subject: a\n" || len(sent.Losses) != 1 {
		t.Errorf("got %+v, %v", sent, err)
	}
}
