package outlook

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/mail"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/testenv"
	"pdpp/internal/testenv/connectortest"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/connector"
)

// seen is what a mail program would show.
type seen struct {
	Subject, From, To, Date, Body string
	// Attachments are each a name and a size.
	Attachments []string
}

func look(raw io.Reader) (s seen) {
	message := Must(mail.ReadMessage(raw))
	field := func(name string) string { return Must(new(mime.WordDecoder).DecodeHeader(message.Header.Get(name))) }
	s.Subject, s.From, s.To = field("Subject"), field("From"), field("To")
	if date, err := message.Header.Date(); err == nil {
		s.Date = date.UTC().Format(time.RFC3339)
	}
	_, params, _ := mime.ParseMediaType(message.Header.Get("Content-Type"))
	for parts := multipart.NewReader(message.Body, params["boundary"]); ; {
		part, err := parts.NextPart()
		if err != nil {
			return s
		}
		content := Must(io.ReadAll(part))
		if part.Header.Get("Content-Transfer-Encoding") == "base64" {
			content = Must(base64.StdEncoding.DecodeString(string(content)))
		}
		if part.FileName() == "" {
			s.Body += strings.TrimSpace(string(content))
		} else {
			s.Attachments = append(s.Attachments, fmt.Sprintf("%s %d", part.FileName(), len(content)))
		}
	}
}

func readMessage(data []byte) (*Mail, error) {
	return Message("a.msg", bytes.NewReader(data), int64(len(data)))
}

func codeOf(err error) string {
	if coded, ok := errors.AsType[*connector.Error](err); ok {
		return coded.Code
	}
	return ""
}

func TestMessage(t *testing.T) {
	data := Must(os.ReadFile("testdata/booking.msg"))
	raw := Must(io.ReadAll(Must(readMessage(data))))
	want := seen{"Café booking", `"Ines Varnholt" <ines@example.com>`, `"Tobin Quarrell" <tobin@example.com>`, "2026-03-04T11:30:00Z",
		"The table by the window is ours at noon.", []string{"menu.txt 25"}}
	if diff := cmp.Diff(want, look(bytes.NewReader(raw))); diff != "" {
		t.Error(diff)
	}
	// Stored ids are hashes of this text.
	if sum := fmt.Sprintf("%.8x", sha256.Sum256(raw)); sum != "856e84c53483ff7b" {
		t.Errorf("the text has changed, and its hash to %s", sum)
	}
	if _, err := readMessage(data[:len(data)/2]); codeOf(err) != textfile.CodeMalformed {
		t.Errorf("half a file gave %v", err)
	}
}

func TestMessageSamples(t *testing.T) {
	for name, want := range map[string]seen{
		"quick":                 {Subject: "Test the content transformer", Date: "2007-06-14T09:42:53Z", Body: "The quick brown fox jumps over the lazy dog"},
		"attachment_test_msg":   {Subject: "test pièce jointe 1", Date: "2009-04-22T14:36:33Z", Body: "contenu", Attachments: []string{"test-unicode.doc 24064", "pj1.txt 89"}},
		"ASCII_CP1251_LCID1049": {Subject: "Subject автоматически Subject", Body: "Body автоматически Body"},
	} {
		got := look(Must(readMessage(Must(os.ReadFile(connectortest.Samples(t, "msg", name+".msg"))))))
		got.From, got.To = "", ""
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
}

func attribute(id uint32, data string) string {
	return string(append(le.AppendUint32(le.AppendUint32([]byte{1}, id), uint32(len(data))), data+"\x00\x00"...))
}

// property returns a list of one property.
func property(id tag, kind uint16, data string) string {
	head := le.AppendUint32(le.AppendUint32(le.AppendUint16(le.AppendUint16([]byte{1, 0, 0, 0}, kind), uint16(id)), 1), uint32(len(data)))
	return string(head) + data + strings.Repeat("\x00", -len(data)&3)
}

const (
	tnefStart = tnefSignature + "\x01\x00"
	// packedRTF refers to the first eleven bytes of the dictionary, spells out " Hi}" and ends.
	packedRTF = "\x00\x00\x00\x00\x0f\x00\x00\x00LZFu\x00\x00\x00\x00\x21\x00\x09 Hi}\x0d\xe0"
)

func TestTNEF(t *testing.T) {
	file := attribute(attAttachStart, "") + attribute(attAttachTitle, "ROTA~1.TXT\x00") + attribute(attAttachData, "Monday")
	inner := strings.Repeat("i", 16) + tnefStart + attribute(attSubject, "Inner")
	for name, c := range map[string]struct {
		data, body, attachment string
		losses                 int
	}{
		"code page": {data: attribute(attCodePage, "\xe3\x04\x00\x00") + attribute(attBody, "\xe4\xe0\x00") + "\r\n", body: "да"},
		"RTF":       {data: attribute(attProperties, property(tagRTF, typeBinary, packedRTF)), body: "Hi"},
		"HTML":      {data: attribute(attProperties, property(tagHTML, typeBinary, "<p>caf\xe9")), body: "<p>café"},
		"long name": {data: file + attribute(attAttachmentProps, property(tagLongFilename, typeUnicode, "\xe9\x00.\x00t\x00\x00\x00")), attachment: "é.t 6"},
		"embedded":  {data: attribute(attAttachStart, "") + attribute(attAttachmentProps, property(tagAttachData, typeObject, inner)), attachment: "Inner.eml"},
		"cut short": {data: file + attribute(attBody, "lost")[:11], attachment: "ROTA~1.TXT 6", losses: 1},
	} {
		message := Must(TNEF("winmail.dat", []byte(tnefStart+c.data)))
		if got := look(message); got.Body != c.body || !strings.HasPrefix(strings.Join(got.Attachments, ""), c.attachment) || len(message.Losses) != c.losses {
			t.Errorf("%s: got %+v, losses %q", name, got, message.Losses)
		}
	}
}

func TestRTFText(t *testing.T) {
	for rtf, want := range map[string]string{
		`{\rtf1\ansi\ansicpg1252{\fonttbl{\f0 Arial;}{\f1\fcharset204 Arial;}}\f0 caf\'e9\par {\f1 \'e4\'e0} \{x\}}`: "café\nда {x}",
		`{\rtf1\fromhtml1 {\*\htmltag64 <p>}\htmlrtf {\htmlrtf0 It\rquote s \u8364?5\htmlrtf }\htmlrtf0}`:            "It’s €5",
		`{\rtf1\ansicpg932 \'93\'fa\'96\'7b \u-10179?\u-8704?{\pict\bin2 }}}!}`:                                      "日本 😀!",
	} {
		if got := rtfText([]byte(rtf)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestReadpstOutputIsTheSameWhereverAMessageStood(t *testing.T) {
	written := func(number, text string) string {
		boundary := "--boundary-LibPST-iamunique-" + number + "_-_-"
		if text != "" {
			text = "--" + boundary + "\nContent-Type: text/plain\n\n" + text + "\n"
		}
		return "Content-Type: multipart/mixed;\n\tboundary=\"" + boundary + "\"\n\n" + text + "--" + boundary +
			"\nContent-Type: application/rtf\nContent-Disposition: attachment; filename=\"rtf-body.rtf\"\n\n" +
			base64.StdEncoding.EncodeToString([]byte(`{\rtf1 Rich}`)) + "\n\n--" + boundary + "--\n"
	}
	steady := func(text string) string { return string(Must(io.ReadAll(newSteadyMessage(strings.NewReader(text))))) }
	if a, b := steady(written("123", "Plain")), steady(written("98765", "Plain")); a != b {
		t.Errorf("%s\ndiffers from\n%s", a, b)
	}
	for text, want := range map[string]string{"Plain": "Plain", "": "Rich"} {
		if got := look(strings.NewReader(steady(written("1", text)))); got.Body != want || len(got.Attachments) > 0 {
			t.Errorf("got %+v, want the body %s", got, want)
		}
	}
}

func readPST(t *testing.T, path string) (found []string, err error) {
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	file := textfile.File{Name: "a.pst", Open: func() (io.ReadCloser, error) { return os.Open(path) }}
	err = PST(t.Context(), file, func(folder string, message io.Reader) error {
		found = append(found, folder+": "+look(message).Subject)
		return nil
	}, func(_, message string) { t.Error(message) })
	if left := Must(os.ReadDir(temp)); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
	return found, err
}

func TestPSTWithoutReadpst(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	if _, err := readPST(t, "unread"); codeOf(err) != CodeNoReadpst || !strings.Contains(err.Error(), "pst-utils") {
		t.Errorf("got %v", err)
	}
}

func needReadpst(t *testing.T) {
	if _, err := exec.LookPath("readpst"); err != nil {
		testenv.Skip(t, "readpst is not installed")
	}
}

func TestDamagedPST(t *testing.T) {
	needReadpst(t)
	if _, err := readPST(t, connectortest.File(t, "a.pst", "!BDN"+strings.Repeat("\x00", 600))); codeOf(err) != textfile.CodeMalformed {
		t.Errorf("got %v", err)
	}
}

func TestPSTSamples(t *testing.T) {
	needReadpst(t)
	found := Must(readPST(t, connectortest.Samples(t, "pst", "testPST_variousBodyTypes.pst")))
	if want := append([]string{"Inbox/tmp: original email"}, slices.Repeat([]string{"Inbox/tmp: FW: original email"}, 3)...); !slices.Equal(found, want) {
		t.Errorf("got %q", found)
	}
	if found = Must(readPST(t, connectortest.Samples(t, "pst", "testPST.pst"))); len(found) != 7 || found[6] != ": FW: First email" {
		t.Errorf("got %q", found)
	}
}

func checkOutcome(t *testing.T, message *Mail, err error) {
	if err != nil {
		if codeOf(err) == "" {
			t.Errorf("uncoded error %v", err)
		}
		return
	}
	raw, _ := io.ReadAll(message) // an attachment may turn out to be damaged
	if !bytes.Contains(raw, []byte("MIME-Version: 1.0\r\n")) {
		t.Errorf("no message: %q", raw)
	}
}

func FuzzMessage(f *testing.F) {
	f.Add(Must(os.ReadFile("testdata/booking.msg")))
	f.Fuzz(func(t *testing.T, data []byte) {
		message, err := readMessage(data)
		checkOutcome(t, message, err)
	})
}

func FuzzTNEF(f *testing.F) {
	f.Add(attribute(attProperties, property(tagRTF, typeBinary, packedRTF)) + attribute(attAttachStart, "") + attribute(attAttachData, "x"))
	f.Add(attribute(attProperties, property(tagRTF, typeBinary, "00000000MELA0000"+`{\rtf1\u8364?\'e9\bin1 x{\*\a}}`)))
	f.Fuzz(func(t *testing.T, data string) {
		message, err := TNEF("winmail.dat", []byte(tnefStart+data))
		checkOutcome(t, message, err)
	})
}
