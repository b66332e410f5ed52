package mbox

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pdpp/internal/connectors/format/mailparse"
	"pdpp/internal/testenv/connectortest"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/connector"
)

func input(name string) string { return filepath.Join("testdata", name) }

// withAttachments imports into a store that answers with each blob's hash and size.
func withAttachments(t *testing.T, path string) connectortest.Result {
	settings := connectortest.Settings{"attachments": "true", "path": path}.WithBlobs(t, func(blob connector.Blob) connector.BlobRef {
		return connector.BlobRef{SHA256: fmt.Sprintf("%x", sha256.Sum256(blob.Content)), SizeBytes: int64(len(blob.Content))}
	})
	return connectortest.Run(t, Collect, settings, nil)
}

func TestMessagesAsPeopleHaveThem(t *testing.T) {
	for name, want := range map[string]struct{ subject, body, attachments string }{
		"html-source-in-plain-part.eml":      {"Order shipped", "Your crème candles are on their way.", ""},
		"charset-ks_c_5601-1987.eml":         {"회의 일정", "내일 오후 세 시에 만나요.", ""},
		"charset-ms949.eml":                  {"점심 약속", "똠얌꿍 먹으러 가요.", ""},
		"charset-gb_2312-80.eml":             {"会议通知", "明天下午三点开会。", ""},
		"charset-iso-2022-kr.eml":            {"여행 계획", "기차표를 예약했습니다.", ""},
		"charset-utf-7.eml":                  {"Grüße aus Köln", "Die Miete beträgt 640 € im Monat.", ""},
		"stray-first-line.eml":               {"Choir practice", "We start at seven this week.", ""},
		"invitation-text-not-searchable.eml": {"Invitation", "Seed swap\nLarchwood Hall", "unnamed (text/calendar) 265"},
		"winmail-dat-hides-content.eml":      {"", "You have the greenhouse shift on Mondays.", "rota.txt 15"},
		"outlook-called-a-spreadsheet.msg":   {"Café booking", "The table by the window is ours at noon.", "menu.txt 25"},
		"html-only-with-attachment.eml":      {"", "Minutes of the garden club.", "a.csv"},
		"placeholder-plain-part-wins.eml": {"Your ferry booking", "Booking confirmed\n\nYour reference is KESTREL42.\n\n" +
			"The ferry leaves Northquay on 14 April at 08:40. Check-in closes thirty minutes earlier.\n\nTwo adults and one bicycle. Paid: 61.00 EUR.", ""},
		"forwarded-attachment-not-searchable.eml": {"Fwd: see the attached note", "This came yesterday.\n\nFrom: Parcel Desk <desk@example.com>\n" +
			"Date: Sun, 01 Mar 2026 17:00:00 +0000\nSubject: Locker code\nTo: Ines Varnholt <ines@example.com>\n\nYour parcel waits in locker MARZIPAN7.", "Locker code.eml"},
	} {
		result := withAttachments(t, input(name))
		messages := messagesOf(t, result)
		m, stored := messages[0], ""
		for _, blob := range m.AttachmentBlobs {
			stored += fmt.Sprint(blob.Name, " ", blob.Ref.SizeBytes)
		}
		if len(messages) != 1 || len(result.Skips) > 0 || want.subject != "" && m.Subject != want.subject || m.Body != want.body ||
			len(m.Attachments) != min(len(want.attachments), 1) || !strings.HasPrefix(stored, want.attachments) {
			t.Errorf("%s: subject %q, body %q, attachments %q, skips %v", name, m.Subject, m.Body, stored, result.Skips)
		}
	}
}

func TestFoldersAsPeopleHaveThem(t *testing.T) {
	for name, want := range map[string][]string{
		"maildir-dot-folders-dropped": {"Allotment rent", "Re: Boiler visit", "Boiler visit", "Spare key"},
		"folder-skips-msg":            {"Café booking", "Library books"},
		"hidden-root/.Maildir":        {"Hidden root"},
		"apple-export.mbox":           {"Trip"},
	} {
		archive := connectortest.File(t, "mail.zip", zippedFolder(t, input(name)))
		for _, path := range []string{input(name), archive} {
			result := collect(t, path, nil)
			var got []string
			for _, m := range messagesOf(t, result) {
				got = append(got, m.Subject)
			}
			if !slices.Equal(got, want) || len(result.Skips) > 0 {
				t.Errorf("%s in %s: subjects %q, skips %v", name, path, got, result.Skips)
			}
		}
	}
}

func TestCommentsInAnAddress(t *testing.T) {
	messages := messagesOf(t, collect(t, input("from-with-comments.mbox"), nil))
	if len(messages) != 6 || slices.ContainsFunc(messages, func(m mailparse.Message) bool { return m.FromAddress != "ines@example.com" }) {
		t.Errorf("got %+v", messages)
	}
}

func TestAppleMailsDetachedAttachments(t *testing.T) {
	folder := input("partial-emlx-attachment-empty")
	for _, path := range []string{folder, connectortest.File(t, "mail.zip", zippedFolder(t, folder))} {
		result := withAttachments(t, path)
		messages := messagesOf(t, result)
		lease, plan := messages[0], messages[1]
		if len(lease.AttachmentBlobs) != 1 || lease.AttachmentBlobs[0].Ref.SHA256 != "b9c0b27d7e9ce10cfc9b4d07d8360531424bf6d5aef1f65dfa4f29129d9435b9" {
			t.Errorf("the lease has %+v", lease.AttachmentBlobs)
		}
		if !slices.Equal(plan.Attachments, []string{"plan.pdf"}) || len(plan.AttachmentBlobs) > 0 || result.Reasons() != "attachment_missing" {
			t.Errorf("the plan has %q and %+v, with skips %v", plan.Attachments, plan.AttachmentBlobs, result.Skips)
		}
	}
}

func TestAMessageInTwoFoldersHasBothLabels(t *testing.T) {
	dir := t.TempDir()
	NoError(t, os.CopyFS(dir, os.DirFS(input("two-folders-lose-a-label"))))
	var conn connectortest.Connection
	check := func(result connectortest.Result, want ...string) {
		t.Helper()
		messages := messagesOf(t, result)
		if diff := cmp.Diff(want, messages[len(messages)-1].Labels); diff != "" || distinctIDs(messages) != 1 {
			t.Errorf("%d ids\n%s", distinctIDs(messages), diff)
		}
	}
	check(conn.Run(t, Collect, connectortest.Settings{"path": dir}), "Receipts", "Travel")
	travel, err := os.ReadFile(filepath.Join(dir, "Travel.mbox"))
	NoError(t, err)
	NoError(t, os.WriteFile(filepath.Join(dir, "Work.mbox"), []byte(strings.Replace(string(travel), "Travel", "Work", 1)), 0o600))
	check(conn.Run(t, Collect, connectortest.Settings{"path": dir}), "Receipts", "Travel", "Work")
	check(collect(t, input("gmail-labels-encoded.mbox"), nil), "Arkivert", "Båttur", "Kjøp")
}

// The ids are those that release 0.1.0 stored for these messages, which it misread.
func TestBetterReadingKeepsTheIDs(t *testing.T) {
	stray, err := os.ReadFile(input("stray-first-line.eml"))
	NoError(t, err)
	for path, want := range map[string]string{
		input("charset-utf-7.eml"):                                               "8efc90324f3240bd0e2dd127",
		input("winmail-dat-hides-content.eml"):                                   "b6126d1737a1f87bbba49cb6",
		connectortest.File(t, "mail", letter("a", "Hi")+separator+string(stray)): "9646b836c2073a7200067815",
	} {
		messages := messagesOf(t, collect(t, path, nil))
		if last := messages[len(messages)-1]; last.ID != want || last.FromAddress == "" {
			t.Errorf("%s: id %s, from %q", path, last.ID, last.FromAddress)
		}
	}
}

func TestAMailboxCutShortDuringTheRunFailsIt(t *testing.T) {
	attached := separator + "Subject: first\nContent-Type: application/pdf\n\n%PDF\n\n"
	path := connectortest.File(t, "mail", attached+strings.Repeat(letter("a", strings.Repeat("words ", 2000)), 1500))
	// The first attachment arrives while most of the file is still unread.
	settings := connectortest.Settings{"attachments": "true", "path": path}.WithBlobs(t, func(connector.Blob) connector.BlobRef {
		if err := os.Truncate(path, 9<<20); err != nil {
			t.Error(err)
		}
		return connector.BlobRef{}
	})
	result := connectortest.Run(t, Collect, settings, nil)
	connectortest.CheckFailure(t, result, "source_changed", "cut short during the run")
	messages := result.Records
	if distinctKeys(result) != 2 || len(result.State) > 0 {
		t.Errorf("%d records of %d messages, with the checkpoint %s", len(messages), distinctKeys(result), result.State)
	}
}

func distinctKeys(result connectortest.Result) int {
	return len(slices.Compact(slices.Sorted(slices.Values(result.Keys()))))
}
