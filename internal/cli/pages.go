package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// maxPageSize is the largest page that the daemon serves.
const maxPageSize = 1000

// pageFetcher returns one page of a list.
type pageFetcher[T any] func(api.Page) (api.List[T], error)

// pageFlags is --limit, --all and --cursor.
type pageFlags struct {
	limit  int
	all    bool
	cursor string
}

// everything is the pageFlags of a list that is always shown whole.
var everything = pageFlags{all: true}

func (p *pageFlags) addFlags(cmd *cobra.Command, defaultLimit int) {
	cmd.Flags().IntVar(&p.limit, "limit", defaultLimit, "Show at most `N`")
	cmd.Flags().BoolVar(&p.all, "all", false, "Show all, however many")
	cmd.Flags().StringVar(&p.cursor, "cursor", "", "Go on from the next_cursor `CURSOR` of an earlier --json")
	cmd.MarkFlagsMutuallyExclusive("limit", "all")
}

// eachPage passes visit the pages that p asks for, and returns the cursor of
// what remains.
func eachPage[T any](p pageFlags, fetch pageFetcher[T], visit func([]T) error) (string, error) {
	if !p.all && p.limit < 1 {
		return "", usagef("--limit must be at least 1; --all lifts it.")
	}
	page, left := api.Page{Limit: maxPageSize, Cursor: p.cursor}, p.limit
	for {
		if !p.all {
			page.Limit = min(left, maxPageSize)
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

// collect returns the items that p asks for as one list.
func collect[T any](p pageFlags, fetch pageFetcher[T]) (api.List[T], error) {
	var items []T
	next, err := eachPage(p, fetch, func(page []T) error {
		items = append(items, page...)
		return nil
	})
	return api.NewList(items, next), err
}

// listing describes a list command's output.
type listing[T any] struct {
	pages   pageFlags
	fetch   pageFetcher[T]
	columns []ui.Column
	row     func(w *ui.Writer, item T) []any
	// note, if set, returns a line to go beneath an item's second column, or "".
	note func(w *ui.Writer, item T) ui.Styled
	// empty is said on stderr when there is nothing to list.
	empty string
}

// print writes the list as a table or as JSON, a page at a time.
func (l listing[T]) print(f *Factory) error {
	if f.WantsJSON() {
		return printJSONList(f, l.pages, l.fetch)
	}
	table, shown := f.IO.Out.Table(l.columns...), 0
	next, err := eachPage(l.pages, l.fetch, func(items []T) error {
		for _, item := range items {
			table.Row(l.row(f.IO.Out, item)...)
			if l.note != nil {
				table.Note(1, l.note(f.IO.Out, item))
			}
		}
		if shown += len(items); shown > 0 {
			table.Flush()
		}
		return f.IO.Out.Failure()
	})
	if err == nil {
		f.noteListEnd(shown, next, l.empty)
	}
	return err
}

func (f *Factory) noteListEnd(shown int, nextCursor, empty string) {
	if shown == 0 {
		f.IO.Err.Sayf("%s", empty)
	} else if nextCursor != "" {
		f.IO.Err.Sayf("%s", f.IO.Err.Faint(fmt.Sprintf("Showing the first %s. Use --limit N or --all for more.", ui.Number(shown))))
	}
}

// printJSONList writes one api.List without holding all of it, unless a --jq
// filter needs it whole.
func printJSONList[T any](f *Factory, p pageFlags, fetch pageFetcher[T]) error {
	if f.jq.code != nil || !p.all && p.limit <= maxPageSize {
		list, err := collect(p, fetch)
		if err != nil {
			return err
		}
		return f.printJSON(list, false)
	}
	const opening = "{\n  \"object\": \"list\",\n  \"data\": ["
	before := opening
	next, err := eachPage(p, fetch, func(items []T) error {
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
		return f.printJSON(api.NewList[T](nil, next), false)
	case next == "":
		f.IO.Out.Printf("\n  ],\n  \"has_more\": false\n}\n")
	default:
		f.IO.Out.Printf("\n  ],\n  \"has_more\": true,\n  \"next_cursor\": %q\n}\n", next)
	}
	return f.IO.Out.Failure()
}
