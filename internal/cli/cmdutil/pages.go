package cmdutil

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// MaxPageSize is the largest page that the daemon serves.
const MaxPageSize = 1000

// pageFetcher returns one page of a list.
type pageFetcher[T any] func(api.Page) (api.List[T], error)

// PageFlags is --limit, --all and --cursor.
type PageFlags struct {
	limit  int
	all    bool
	cursor string
}

// Everything is the PageFlags of a list that is always shown whole.
var Everything = PageFlags{all: true}

// First is the PageFlags of a list's first n items.
func First(n int) PageFlags { return PageFlags{limit: n} }

func (p *PageFlags) AddFlags(cmd *cobra.Command, defaultLimit int) {
	cmd.Flags().IntVar(&p.limit, "limit", defaultLimit, "Show at most `N`")
	cmd.Flags().BoolVar(&p.all, "all", false, "Show all, however many")
	cmd.Flags().StringVar(&p.cursor, "cursor", "", "Go on from the next_cursor `CURSOR` of an earlier --json")
	cmd.MarkFlagsMutuallyExclusive("limit", "all")
}

// EachPage passes visit the pages that p asks for, and returns the cursor of
// what remains.
func EachPage[T any](p PageFlags, fetch pageFetcher[T], visit func([]T) error) (string, error) {
	if !p.all && p.limit < 1 {
		return "", Usagef("--limit must be at least 1; --all lifts it.")
	}
	page, left := api.Page{Limit: MaxPageSize, Cursor: p.cursor}, p.limit
	for {
		if !p.all {
			page.Limit = min(left, MaxPageSize)
		}
		list, err := fetch(page)
		if err != nil {
			return "", err
		}
		if err := visit(list.Data); err != nil {
			return "", err
		}
		if left -= len(list.Data); list.NextCursor == "" || !p.all && left <= 0 {
			return list.NextCursor, nil
		}
		page.Cursor = list.NextCursor
	}
}

// Collect returns the items that p asks for as one list.
func Collect[T any](p PageFlags, fetch pageFetcher[T]) (api.List[T], error) {
	var items []T
	next, err := EachPage(p, fetch, func(page []T) error {
		items = append(items, page...)
		return nil
	})
	return api.NewList(items, next), err
}

// Listing describes a list command's output.
type Listing[T any] struct {
	Pages   PageFlags
	Fetch   pageFetcher[T]
	Columns []ui.Column
	Row     func(w *ui.Writer, item T) []any
	// Note, if set, returns a line to go beneath an item's second column, or "".
	Note func(w *ui.Writer, item T) ui.Styled
	// Empty is said on stderr when there is nothing to list.
	Empty string
}

// Print writes the list as a table or as JSON, a page at a time.
func (l Listing[T]) Print(f *Factory) error {
	if f.WantsJSON() {
		return PrintJSONList(f, l.Pages, l.Fetch)
	}
	table, shown := f.IO.Out.Table(l.Columns...), 0
	next, err := EachPage(l.Pages, l.Fetch, func(items []T) error {
		for _, item := range items {
			table.Row(l.Row(f.IO.Out, item)...)
			if l.Note != nil {
				table.Note(1, l.Note(f.IO.Out, item))
			}
		}
		if shown += len(items); shown > 0 {
			table.Flush()
		}
		return f.IO.Out.Failure()
	})
	if err == nil {
		f.NoteListEnd(shown, next, l.Empty)
	}
	return err
}

// NoteListEnd says on stderr that a list was empty, or was cut short.
func (f *Factory) NoteListEnd(shown int, nextCursor, empty string) {
	if shown == 0 {
		f.IO.Err.Sayf("%s", empty)
	} else if nextCursor != "" {
		f.IO.Err.Sayf("%s", f.IO.Err.Faint(fmt.Sprintf("Showing the first %s. Use --limit N or --all for more.", ui.Number(shown))))
	}
}

// PrintJSONList writes one api.List without holding all of it, unless a --jq
// filter needs it whole.
func PrintJSONList[T any](f *Factory, p PageFlags, fetch pageFetcher[T]) error {
	if f.jq.code != nil || !p.all && p.limit <= MaxPageSize {
		list, err := Collect(p, fetch)
		if err != nil {
			return err
		}
		return f.PrintJSON(warnedList[T]{list, f.warnings}, false)
	}
	const opening = "{\n  \"object\": \"list\",\n  \"data\": ["
	before := opening
	next, err := EachPage(p, fetch, func(items []T) error {
		var page []byte
		for _, item := range items {
			encoded, err := encodeJSON(item, "    ")
			if err != nil {
				return err
			}
			page = append(append(page, before+"\n    "...), encoded...)
			before = ","
		}
		_, err := f.IO.Out.Write(page)
		return err
	})
	switch {
	case err != nil:
		return err
	case before == opening:
		return f.PrintJSON(warnedList[T]{api.NewList[T](nil, next), f.warnings}, false)
	case next == "":
		f.IO.Out.Printf("\n  ],\n  \"has_more\": false")
	default:
		f.IO.Out.Printf("\n  ],\n  \"has_more\": true,\n  \"next_cursor\": %q", next)
	}
	var end []byte
	if len(f.warnings) > 0 {
		encoded, _ := encodeJSON(f.warnings, "  ") // only strings
		end = append([]byte(",\n  \"warnings\": "), encoded...)
	}
	_, err = f.IO.Out.Write(append(end, "\n}\n"...))
	return cmp.Or(f.IO.Out.Failure(), err)
}

// warnedList is a list with the warnings of all its pages.
type warnedList[T any] struct {
	api.List[T]
	Warnings []api.Warning `json:"warnings,omitempty"`
}

// NoteWarning keeps a page's warning for the list's JSON, and reports whether it is new.
func (f *Factory) NoteWarning(warning api.Warning) bool {
	if slices.ContainsFunc(f.warnings, func(w api.Warning) bool { return w.Message == warning.Message }) {
		return false
	}
	f.warnings = append(f.warnings, warning)
	return true
}
