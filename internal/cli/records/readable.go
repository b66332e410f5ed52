package records

import (
	"cmp"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/layout"
	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
)

// reading is a record with its layout.
type reading struct {
	api.Record
	page layout.Page
}

// printReadable shows a record as a person reads it, and marks what the plan seeks.
func printReadable(w *ui.Writer, r reading, plan *querylang.Plan) {
	printTitle(w, r.page, plan)
	printFacts(w, r.page)
	if r.page.Body.Text != "" {
		w.Printf("\n")
		printText(w, r.page.Body.Field, r.page.Body.Text, plan)
	}
	printLinks(w, r.page)
	printExcerpts(w, r.page, plan)
	w.Printf("\n%s\n", w.Faint("pdppctl records get "+r.ConnectionID+" "+ui.Quote(r.Stream)+" "+ui.Quote(r.ID)))
}

// printThread shows a conversation, oldest first, with its quotes folded.
func printThread(w *ui.Writer, messages []reading, plan *querylang.Plan) {
	printTitle(w, messages[0].page, plan)
	var folder layout.Folder
	for i, message := range messages {
		w.Printf("\n%s\n", w.Bold("Message "+ui.Number(i+1)+" of "+ui.Number(len(messages))))
		if !layout.SameSubject(message.page.Title.Text, messages[0].page.Title.Text) {
			w.Field("Subject", message.page.Title.Text)
		}
		printFacts(w, message.page)
		for _, passage := range folder.Fold(message.page.Body.Text) {
			w.Printf("\n")
			if passage.Quoted {
				w.Printf("  %s\n", w.Faint("["+ui.Count(passage.Lines(), "quoted line")+"]"))
			} else {
				printText(w, message.page.Body.Field, passage.Text, plan)
			}
		}
		printLinks(w, message.page)
		printExcerpts(w, message.page, plan)
	}
}

func printTitle(w *ui.Writer, page layout.Page, plan *querylang.Plan) {
	title := cmp.Or(page.Title.Text, page.Untitled)
	w.Printf("%s\n", marked(w, title, plan.Marks(page.Title.Field, page.Title.Text), func(text string) ui.Styled { return w.Bold(text) }))
	if page.Cancelled {
		w.Field("Status", w.Bad("Cancelled"))
	}
}

func printFacts(w *ui.Writer, page layout.Page) {
	for _, fact := range page.Facts {
		w.Block(fact.Label, fact.Text)
	}
	for _, cell := range page.Cells {
		w.Block(cell.Field+"."+cell.Label, cell.Text)
	}
	if page.Photo.BlobID != "" {
		w.Field("Photo", ui.Bytes(page.Photo.Size))
	}
	for _, file := range page.Attachments {
		note := "not stored"
		if file.BlobID != "" {
			note = ui.Bytes(file.Size)
		}
		w.Field("Attachment", plain(file.Name)+" "+w.Faint("("+note+")"))
	}
	if len(page.Embedded) > 0 {
		w.Field("Logos and signatures", len(page.Embedded))
	}
}

// printText indents, so that no line can pass for a header.
func printText(w *ui.Writer, field, text string, plan *querylang.Plan) {
	for _, line := range ui.CleanLines(text) {
		shown := string(marked(w, line, plan.Marks(field, line), plain))
		if w.IsTerminal() {
			shown = ansi.Wrap(shown, max(min(w.Width(), 100)-2, 20), "")
		}
		for part := range strings.SplitSeq(shown, "\n") {
			w.Printf("%s\n", ui.Styled(strings.TrimRight("  "+part, " ")))
		}
	}
}

func printExcerpts(w *ui.Writer, page layout.Page, plan *querylang.Plan) {
	for _, excerpt := range page.Excerpts(plan) {
		w.Printf("\n%s\n", w.Faint("In "+excerpt.Label+":"))
		printText(w, excerpt.Field, excerpt.Text, plan)
	}
}

// printLinks lists the addresses that the text does not show.
func printLinks(w *ui.Writer, page layout.Page) {
	gap := "\n"
	for _, link := range page.Links {
		if !strings.Contains(page.Body.Text, link) {
			w.Printf("%s", ui.Styled(gap))
			w.Field("Link", link)
			gap = ""
		}
	}
}
