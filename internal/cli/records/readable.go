package records

import (
	"cmp"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/letter"
	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
)

// printReadable shows a message as a mail reader would, and any other record field by field.
func printReadable(w *ui.Writer, record api.Record, plan *querylang.Plan) {
	message, ok := letter.Read(record.Data)
	if !ok {
		printRecord(w, record)
		return
	}
	subject := cmp.Or(message.Subject.Text, "(no subject)")
	w.Printf("%s\n", marked(w, subject, plan.Marks(message.Subject.Field, subject), func(text string) ui.Styled { return w.Bold(text) }))
	for _, header := range message.Headers {
		if !header.Time.IsZero() {
			header.Text = header.Time.Local().Format("Mon, 2 Jan 2006, 15:04")
		}
		w.Field(header.Label, header.Text)
	}
	for _, file := range message.Attachments {
		note := "not stored"
		if file.BlobID != "" {
			note = ui.Bytes(file.Size)
		}
		w.Field("Attachment", plain(file.Name)+" "+w.Faint("("+note+")"))
	}
	// The body is indented, so that no line of it can pass for a header.
	w.Printf("\n")
	for _, line := range ui.CleanLines(message.Body.Text) {
		text := string(marked(w, line, plan.Marks(message.Body.Field, line), plain))
		if w.IsTerminal() {
			text = ansi.Wrap(text, max(min(w.Width(), 100)-2, 20), "")
		}
		for part := range strings.SplitSeq(text, "\n") {
			w.Printf("%s\n", ui.Styled(strings.TrimRight("  "+part, " ")))
		}
	}
	w.Printf("\n%s\n", w.Faint("pdppctl records get "+record.ConnectionID+" "+ui.Quote(record.Stream)+" "+ui.Quote(record.ID)))
}
