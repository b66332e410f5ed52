package records

import (
	"cmp"
	"context"
	"encoding/json"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/layout"
	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
	"pdpp/pkg/connector"
)

func resultPages(ctx context.Context, f *cmdutil.Factory, c *client.Client, request api.SearchRequest) func(api.Page) (api.List[api.SearchResult], error) {
	// Learning the answer's types takes the decoder a twentieth of a search, and can be done during the wait.
	go func() { _ = json.Unmarshal([]byte("{}"), new(api.SearchPage)) }()
	return func(page api.Page) (api.List[api.SearchResult], error) {
		const largestPage = 100
		request.Page = api.Page{Limit: min(page.Limit, largestPage), Cursor: page.Cursor}
		progress := f.IO.Progress("Searching")
		found, err := c.Find(ctx, request)
		progress.Stop()
		for _, warning := range found.Meta.Warnings {
			if f.NoteWarning(warning) {
				f.IO.Err.Sayf("%s", warning.Message)
			}
		}
		return found.List, err
	}
}

func listResults(ctx context.Context, f *cmdutil.Factory, c *client.Client, request api.SearchRequest, pages cmdutil.PageFlags, numbered bool) error {
	fetch := resultPages(ctx, f, c, request)
	if f.WantsJSON() {
		return cmdutil.PrintJSONList(f, pages, fetch)
	}
	shown := 0
	next, err := cmdutil.EachPage(pages, fetch, func(results []api.SearchResult) error {
		f.IO.Out.Together(func() {
			for _, result := range results {
				if shown++; shown > 1 {
					f.IO.Out.Printf("\n")
				}
				if numbered {
					printNumberedResult(f.IO.Out, shown, result)
				} else {
					printSearchResult(f.IO.Out, result)
				}
			}
		})
		return f.IO.Out.Failure()
	})
	if err != nil {
		return err
	}
	if numbered && shown > 0 && f.IO.Out.IsTerminal() {
		f.IO.Err.Printf("\n%s\n", f.IO.Err.Faint("To read one, add --open and its number."))
	}
	f.NoteListEnd(shown, next, "No records match.")
	return nil
}

func printNumberedResult(w *ui.Writer, number int, result api.SearchResult) {
	if result.Title == "" && result.Kind != connector.KindMessage {
		result.Title, result.Preview = result.Preview, ""
		result.Highlights.Title, result.Highlights.Preview = result.Highlights.Preview, nil
	}
	label := ui.Number(number) + "."
	label += strings.Repeat(" ", max(1, 4-len(label)))
	indent, room := strings.Repeat(" ", len(label)), min(w.Width(), 120)-len(label)
	origin := ansi.Truncate(ui.Clean(result.DisplayName), 24, "…")
	if result.AllDay {
		origin += ", " + result.OccurredAt.Format(time.DateOnly)
	} else if result.OccurredAt != nil {
		origin += ", " + ui.Time(*result.OccurredAt)
	}
	if result.Amount != nil {
		origin += ", " + amount(*result.Amount)
	}
	bold := func(text string) ui.Styled { return w.Bold(text) }
	title := marked(w, cmp.Or(result.Title, layout.Untitled(result.Kind, result.Stream)), inBytes(result.Title, result.Highlights.Title), bold)
	w.Printf("%s%s  %s\n", w.Faint(label), cut(title, room-ansi.StringWidth(origin)-2), w.Faint(origin))
	printState(w, indent, result)
	if result.From != "" {
		w.Printf("%s%s\n", indent, cut(marked(w, result.From, inBytes(result.From, result.Highlights.From), plain), room))
	}
	snippet := result.Snippet
	telling := !strings.Contains(result.Title, snippet.Text) && snippet.Text != result.From && len(result.Highlights.Snippet) > 0
	switch text := marked(w, snippet.Text, inBytes(snippet.Text, result.Highlights.Snippet), plain); {
	case telling && (snippet.Field == "body" || snippet.Field == "text" || snippet.Field == "values"):
		w.Printf("%s%s\n", indent, cut(text, room))
	case telling:
		w.Printf("%s%s\n", indent, cut(w.Faint(sourceOf(snippet)+":")+" "+text, room))
	}
	if result.Preview != "" {
		w.Printf("%s%s\n", indent, cut(marked(w, result.Preview, inBytes(result.Preview, result.Highlights.Preview), plain), room))
	}
}

// sourceOf names the attachment or the field that a snippet is from, and leaves the snippet most of the line.
func sourceOf(snippet api.Snippet) string {
	const longest = 40
	if excess := ansi.StringWidth(snippet.Attachment) - longest; excess > 0 {
		return ansi.TruncateLeft(ui.Clean(snippet.Attachment), excess, "…")
	}
	return cmp.Or(snippet.Attachment, snippet.Field)
}

// printState says that a result is cancelled or repeats, which its date alone would hide.
func printState(w *ui.Writer, indent string, result api.SearchResult) {
	if result.Cancelled {
		w.Printf("%s%s\n", indent, w.Bad("Cancelled"))
	}
	if result.Repeats != "" {
		w.Printf("%s%s\n", indent, cut(w.Faint("Repeats:")+" "+plain(result.Repeats), w.Width()-len(indent)))
	}
}

func plain(text string) ui.Styled { return ui.Styled(ui.Clean(text)) }

func cut(text ui.Styled, room int) ui.Styled {
	return ui.Styled(ansi.Truncate(string(text), max(room, 20), "…"))
}

func inBytes(text string, ranges []api.TextRange) (spans []querylang.Span) {
	runes := []rune(text)
	for _, r := range ranges {
		if 0 <= r.Start && r.Start < r.End && r.End <= len(runes) {
			spans = append(spans, querylang.Span{Start: len(string(runes[:r.Start])), End: len(string(runes[:r.End]))})
		}
	}
	return spans
}

// marked highlights the spans of one line, and gives the rest another style.
func marked(w *ui.Writer, text string, spans []querylang.Span, rest func(string) ui.Styled) (line ui.Styled) {
	at := 0
	for _, span := range spans {
		if span.Start >= at {
			line, at = line+rest(text[at:span.Start])+w.Bold(w.Warn(text[span.Start:span.End])), span.End
		}
	}
	return line + rest(text[at:])
}

// printSearchResult gives a result lines of its own: in a table, the ids would
// leave no room for the text.
func printSearchResult(w *ui.Writer, result api.SearchResult) {
	fit := func(text string, room int) string { return ansi.Truncate(ui.Clean(text), max(room, 20), "…") }
	origin := fit(result.DisplayName, 24)
	if result.OccurredAt != nil {
		origin += ", " + ui.Time(*result.OccurredAt)
	}
	w.Printf("%s  %s\n", w.Bold(fit(cmp.Or(result.Title, result.Stream), w.Width()-ansi.StringWidth(origin)-2)), w.Faint(origin))
	printState(w, "  ", result)
	if result.From != "" && result.Snippet.Text != result.From {
		w.Printf("  %s\n", fit("from: "+result.From, w.Width()-2))
	}
	if result.Snippet.Text != result.Title {
		w.Printf("  %s\n", fit(sourceOf(result.Snippet)+": "+result.Snippet.Text, w.Width()-2))
	}
	w.Printf("  %s\n", w.Faint(result.ConnectionID+" "+ui.Quote(result.Stream)+" "+ui.Quote(result.RecordKey)))
}
