package mailparse

import (
	"encoding/base64"
	"slices"
	"strings"
	"testing"
)

// definite and open write a BER value with its length, and without.
func definite(tag byte, content ...string) string {
	text := strings.Join(content, "")
	return string([]byte{tag, 0x82, byte(len(text) >> 8), byte(len(text))}) + text
}

func open(tag byte, content ...string) string {
	return string([]byte{tag, 0x80}) + strings.Join(content, "") + "\x00\x00"
}

func signedBy(value func(byte, ...string) string, content string) string {
	octets := value(0x24, definite(4, content[:5]), definite(4, content[5:]))
	return value(0x30, definite(6, signedData), value(0xa0, value(0x30,
		definite(2, "\x01"), definite(0x31, definite(0x30, definite(6, "x"))), value(0x30, definite(6, "x"), value(0xa0, octets)), definite(0x31))))
}

func wrapped(cms string) string {
	return "Content-Type: application/x-pkcs7-mime; name=smime.p7m\nContent-Transfer-Encoding: base64\n\n" + base64.StdEncoding.EncodeToString([]byte(cms))
}

func TestSignedAndEncryptedMail(t *testing.T) {
	letter := multipart("mixed", "\nThe gate is open.", "Content-Type: image/png; name=map.png\n\nx")
	for name, c := range map[string]struct{ raw, body, files, losses string }{
		"signed":          {wrapped(signedBy(definite, letter)), "The gate is open.", "map.png", ""},
		"without lengths": {wrapped(signedBy(open, letter)), "The gate is open.", "map.png", ""},
		"a signed file":   {wrapped(signedBy(open, "<?xml version='1.0'?>")), "", "smime.p7m", ""},
		"cut short":       {wrapped(signedBy(open, letter)[:90]), "", "smime.p7m", "attachment_not_opened"},
		"S/MIME":          {wrapped(open(0x30, definite(6, envelopedData))), "", "smime.p7m", "message_encrypted"},
		"PGP/MIME":        {multipart("encrypted", "Content-Type: application/octet-stream; name=msg.asc\n\nx"), "", "msg.asc", "message_encrypted"},
		"PGP in the text": {"\n-----BEGIN PGP MESSAGE-----", "-----BEGIN PGP MESSAGE-----", "", "message_encrypted"},
	} {
		got := parse(t, c.raw)
		if got.Body != c.body || strings.Join(got.Attachments, " ") != c.files || strings.Join(reasons(got), " ") != c.losses {
			t.Errorf("%s: got %q with %q and %v", name, got.Body, got.Attachments, got.losses)
		}
	}
}

func FuzzReadCMS(f *testing.F) {
	f.Add([]byte(signedBy(open, "Some text")))
	f.Add([]byte(signedBy(definite, "Some text")))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, signed, _ := readCMS(data); len(signed) > len(data) {
			t.Errorf("%d bytes came of %d", len(signed), len(data))
		}
	})
}

func TestLogosAndSignaturesAreEmbedded(t *testing.T) {
	image := func(name, id string, size int) string {
		return "Content-Type: image/png; name=" + name + "\nContent-ID: <" + id + ">\n\n" + strings.Repeat("x\n", size/2)
	}
	got := parse(t, multipart("signed", multipart("related",
		image("logo.png", "a@b", 10), image("photo.png", "c", largestOrnament+10), image("unshown.png", "d", 10),
		"Content-Type: image/png; name=image001.png\n\nx",
		"Content-Type: application/pgp-signature; name=release.tar.asc\n\nx",
		"Content-Type: text/html\n\n"+`<img src="cid:a%40b"><img src=cid:c><img src='cid:image001.png@01D9'>`,
	), "Content-Type: application/pgp-signature; name=seal.asc\n\nx"))
	if want := []string{"seal.asc", "logo.png", "image001.png"}; !slices.Equal(got.Embedded, want) || len(got.Attachments) != 6 {
		t.Errorf("got %q among %q", got.Embedded, got.Attachments)
	}
}
