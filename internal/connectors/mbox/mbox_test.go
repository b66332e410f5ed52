package mbox

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"pdpp/internal/connectors/format/mailparse"
	"pdpp/internal/testenv/connectortest"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/connector"
)

func gzipped(t *testing.T, content string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := io.WriteString(w, content)
	NoError(t, err)
	NoError(t, w.Close())
	return out.String()
}

func zipped(t *testing.T, files map[string]string) string {
	return zippedFolder(t, connectortest.Folder(t, files))
}

func zippedFolder(t testing.TB, dir string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	NoError(t, w.AddFS(os.DirFS(dir)))
	NoError(t, w.Close())
	return out.String()
}

func wantSubjects(t *testing.T, result connectortest.Result, want ...string) {
	t.Helper()
	var got []string
	for _, m := range messagesOf(t, result) {
		got = append(got, m.Subject)
	}
	if !slices.Equal(got, want) {
		t.Errorf("subjects = %q, want %q", got, want)
	}
}

func TestEveryPackagingGivesTheSameRecords(t *testing.T) {
	a, b := letter("a", "Café"), letter("b", "Two\nlines")
	want := messagesOf(t, collect(t, connectortest.File(t, "mail.mbox", a+b), nil))
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(a + b)
	NoError(t, err)
	file := func(name, content string) string { return connectortest.File(t, name, content) }
	for name, path := range map[string]string{
		"CRLF":     file("mail", strings.ReplaceAll(a+b, "\n", "\r\n")),
		"CR":       file("mail", strings.ReplaceAll(a+b, "\n", "\r")),
		"BOM":      file("mail", byteOrderMark+"\n"+strings.TrimSpace(a+b)),
		"UTF-16":   file("mail", wide),
		"gzip":     file("mail.mbox.gz", gzipped(t, a+b)),
		"Takeout":  file("takeout.zip", zipped(t, map[string]string{"Takeout/Mail/All mail.mbox": a + b, "__MACOSX/Takeout/._Mail": "x"})),
		"Apple":    connectortest.Folder(t, map[string]string{"A.mbox/mbox": a, "A.mbox/table_of_contents": "\x00\x01", "B.mbox/mbox": b, "B.mbox/Info.plist": "<?xml"}),
		"Mozilla":  connectortest.Folder(t, map[string]string{"Inbox": a, "Inbox.msf": "// <!--", "Inbox.sbd/shop.example": b, "Trash": "", "popstate.dat": "# POP3"}),
		"misnamed": file("mail.csv", a+b),
	} {
		result := collect(t, path, nil)
		folders := map[string][2][]string{"Apple": {{"A"}, {"B"}}, "Mozilla": {{"Inbox"}, {"Inbox/shop.example"}}}[name]
		for i := range want {
			want[i].Labels = append([]string{}, folders[i]...)
		}
		var reasons []string
		for _, skip := range result.Skips {
			reasons = append(reasons, skip.Reason)
		}
		wantReasons := map[string][]string{"BOM": {"ends_mid_line"}}[name] // it lacks its last line end
		if diff := cmp.Diff(want, messagesOf(t, result)); diff != "" || !slices.Equal(reasons, wantReasons) {
			t.Errorf("%s: skips %v\n%s", name, result.Skips, diff)
		}
		if last := result.Progress[len(result.Progress)-1]; last.Total == 0 || last.Count != last.Total {
			t.Errorf("%s: progress ends at %+v", name, last)
		}
	}
}

func TestSingleMessageFiles(t *testing.T) {
	raw := strings.TrimPrefix(letter("a", ">From stays"), separator)
	messages := messagesOf(t, collect(t, connectortest.Folder(t, map[string]string{
		"a.eml": byteOrderMark + raw, "b.emlx": fmt.Sprintf("%d   \n%s<?xml?><plist/>", len(raw), raw),
	}), nil))
	if len(messages) != 2 || distinctIDs(messages) != 1 || messages[0].Body != ">From stays" {
		t.Errorf("got %+v", messages)
	}
}

func TestWhichMessagesAreTheSame(t *testing.T) {
	anonymous := separator + "Subject: cron\n\nDone\n\n"
	relabelled := strings.Replace(letter("a", "One"), "Subject", "X-Gmail-Labels: Work\nSubject", 1)
	for name, test := range map[string]struct {
		mailbox string
		want    int
	}{
		"a shared Message-ID": {letter("a", "One") + letter("a", "Two"), 2},
		"no Message-ID":       {anonymous + anonymous + anonymous, 3},
		"a copy with a label": {letter("a", "One") + relabelled, 1},
	} {
		if got := distinctIDs(messagesOf(t, collect(t, connectortest.File(t, "mail", test.mailbox), nil))); got != test.want {
			t.Errorf("%s: %d records, want %d", name, got, test.want)
		}
	}
}

func TestMissingDate(t *testing.T) {
	m := messagesOf(t, collect(t, connectortest.File(t, "mail", letter("a", "Hi")), nil))[0]
	if m.Date != nil || m.ReceivedAt.String() != "2024-01-01 10:00:00 +0000 UTC" {
		t.Errorf("date %v, received %v", m.Date, m.ReceivedAt)
	}
}

func TestRunningAgain(t *testing.T) {
	path := connectortest.File(t, "mail", "")
	var state connectortest.State
	step := func(content string, want ...string) []mailparse.Message {
		t.Helper()
		NoError(t, os.WriteFile(path, []byte(content), 0o600))
		result := collect(t, path, state)
		wantSubjects(t, result, want...)
		state = result.State
		return messagesOf(t, result)
	}
	a, b, c, twin := letter("a", "1"), letter("b", "2"), letter("c", "3"), separator+"Subject: twin\n\nSame\n\n"
	step(a+b, "a", "b")
	step(a + b)
	step(a+b+c, "b", "c")
	step(c+b+a, "c", "b", "a")
	step(c+twin+b, "c", "twin", "b")
	if got := distinctIDs(step(c+twin+b+twin, "twin", "b", "twin")); got != 3 {
		t.Errorf("%d ids, want the appended twin to have its own", got)
	}
}

func TestRefusals(t *testing.T) {
	file := func(name, content string) string { return connectortest.File(t, name, content) }
	long := gzipped(t, strings.Repeat(letter("a", "Hi"), 5000))
	for _, test := range []struct{ path, code, says string }{
		{"", "invalid_setting", "--set path="},
		{filepath.Join(t.TempDir(), "gone"), "file_not_found", "does not exist"},
		{t.TempDir(), "file_not_found", "no mailbox files"},
		{file("mail", ""), "file_empty", "is empty"},
		{file("mail", byteOrderMark+"\r\n"), "file_empty", "is empty"},
		{file("mail", "a,b\n1,2\n"), "wrong_format", "not a mailbox"},
		{file("mail", "From here on\nit is prose\n"), "wrong_format", "not a mailbox"},
		{file("mail", "BEGIN:VCALENDAR\nVERSION:2.0\n"), "wrong_format", "ical connector"},
		{file("Inbox.msf", `// <!-- <mdb:mork:z v="1.4"/> -->`), "wrong_format", "no .msf"},
		{file("mail.tgz", gzipped(t, strings.Repeat("\x00", 257)+"ustar\x0000"+strings.Repeat("x", 300))), "file_malformed", "again"},
		{file("mail.gz", long[:len(long)/2]), "file_malformed", "again"},
		{file("mail.zip", "PK\x03\x04cut short"), "file_malformed", "again"},
		{file("mail.zip", zipped(t, map[string]string{"a.csv": "a,b"})), "no_records", "holds no mail"},
		{connectortest.Folder(t, map[string]string{"Inbox": ""}), "no_records", "holds no mail"},
		{file("mail", separator+"X-Mozilla-Status: 0009\n\nGone\n"), "no_records", "deleted in Thunderbird"},
	} {
		if result := collect(t, test.path, nil); result.Code() != test.code || !strings.Contains(result.Err.Error(), test.says) {
			t.Errorf("got %s: %v; want %s with %q", result.Code(), result.Err, test.code, test.says)
		}
	}
}

func TestWhatIsLeftOutIsReported(t *testing.T) {
	result := collect(t, connectortest.Folder(t, map[string]string{
		"Inbox": letter("a", "Hi") + separator + "X-Mozilla-Status: 0009\n\nGone\n", "broken.mbox": "%PDF-1.4",
	}), nil)
	wantSubjects(t, result, "a")
	if len(result.Skips) != 2 || result.Skips[0].Reason != "wrong_format" || result.Skips[1].Reason != "message_deleted" {
		t.Errorf("skips = %+v", result.Skips)
	}
	result = collect(t, connectortest.File(t, "mail", strings.Repeat(separator+"Date: never\n\n", 25)), nil)
	if len(result.Skips) != 21 || !strings.Contains(result.Skips[20].Message, "5 more") {
		t.Errorf("skips = %+v", result.Skips)
	}
}

func TestAttachmentsAreUploadedOnRequest(t *testing.T) {
	settings := connectortest.Settings{"path": connectortest.File(t, "mail", separator+
		"Content-Type: multipart/mixed; boundary=b\n\n--b\nContent-Type: application/pdf; name=a.pdf\nContent-Transfer-Encoding: base64\n\nJVBERg==\n"+
		"--b\nContent-Type: text/csv; name=b.csv\n\n1\r\n2\n--b--\n")}.WithBlobs(t, echoBlob)
	first := connectortest.Run(t, Collect, settings, nil)
	plain := messagesOf(t, first)[0]
	if len(plain.AttachmentBlobs) > 0 {
		t.Errorf("uploaded unasked: %+v", plain.AttachmentBlobs)
	}
	settings["attachments"] = "true"
	want := []mailparse.AttachmentBlob{
		{Name: "a.pdf", Ref: connector.BlobRef{BlobID: "%PDF", MIMEType: "application/pdf"}},
		{Name: "b.csv", Ref: connector.BlobRef{BlobID: "1\r\n2", MIMEType: "text/csv"}},
	}
	if diff := cmp.Diff(want, messagesOf(t, connectortest.Run(t, Collect, settings, first.State))[0].AttachmentBlobs); diff != "" {
		t.Error(diff)
	}
}

func echoBlob(blob connector.Blob) connector.BlobRef {
	return connector.BlobRef{BlobID: string(blob.Content), MIMEType: blob.MIMEType}
}

// Small attachments go in groups, and a large one by itself.
func TestMessagesKeepTheirOrderAndTheirOwnAttachments(t *testing.T) {
	var mailbox strings.Builder
	var want []string
	for i := range 1500 {
		content := fmt.Sprint("file ", i)
		if i%500 == 250 {
			content += strings.Repeat(".", 5<<19)
		}
		if i%3 == 0 {
			mailbox.WriteString(letter(fmt.Sprint(i), "text"))
			content = ""
		} else {
			fmt.Fprintf(&mailbox, "%sSubject: %d\nContent-Type: application/pdf\n\n%s\n", separator, i, content)
		}
		want = append(want, fmt.Sprint(i, " ", content))
	}
	settings := connectortest.Settings{"attachments": "true", "path": connectortest.File(t, "mail", mailbox.String())}.WithBlobs(t, echoBlob)
	var got []string
	for _, message := range messagesOf(t, connectortest.Run(t, Collect, settings, nil)) {
		seen := message.Subject + " "
		for _, blob := range message.AttachmentBlobs {
			seen += blob.Ref.BlobID
		}
		got = append(got, seen)
	}
	if !slices.Equal(got, want) {
		t.Errorf("%d messages, which differ from the %d written", len(got), len(want))
	}
}
