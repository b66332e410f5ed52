package known

import (
	"strings"
	"testing"

	"pdpp/internal/connectors/csv/tablekind"
	"pdpp/internal/connectors/format/exportkind"
	"pdpp/internal/connectors/mbox/mailkind"
	"pdpp/internal/connectors/vcard/cardkind"
	"pdpp/internal/domain/filekind"
	"pdpp/internal/domain/walk"
)

func TestAFileIsToldByItsContent(t *testing.T) {
	const header = "From: a@example.com\nSubject: Hi\nDate: Mon, 1 Jan 2024 10:00:00 +0000\n\n"
	for _, c := range []struct {
		name, content string
		want          filekind.Kind
	}{
		{"Receipts.csv", "From a@example.com Mon Jan  1 10:00:00 2024\n" + header, mailkind.Mailbox},
		{"1772442900.host:2,S", header + strings.Repeat("\x00\x01", 100), mailkind.Message},
		{"saved", "Microsoft Mail Internet Headers Version 2.0\n" + header, mailkind.Message},
		{"page.mht", "MIME-Version: 1.0\n" + header, filekind.HTML},
		{"download", "\xff\xfeB\x00E\x00G\x00I\x00N\x00:\x00V\x00C\x00A\x00R\x00D\x00", cardkind.Contacts},
		{"export.txt", "Date\tPayee\tAmount\n2026-03-02\tGrocer\t-42.10\n", tablekind.Table},
		{"notes.txt", "Buy milk, eggs, and bread.\nCall Ines.\n", filekind.Text},
		{"statement.csv", "<!DOCTYPE html><title>Sign in</title>", filekind.HTML},
		{"mail.json", `{"stream":"messages","key":"1","data":{"id":"1"}}`, exportkind.Export},
		{"notes.ndjson", `{"key":"1","data":{"id":"1"}}`, filekind.JSON},
		{"Inbox", "\r\n", filekind.Empty},
	} {
		if got := Formats.Of(walk.File{Name: c.name, Head: []byte(c.content)}); got != c.want {
			t.Errorf("%s is %s, want %s", c.name, got.Name, c.want.Name)
		}
	}
}
