package ui

import (
	"bufio"
	"strings"

	"github.com/charmbracelet/x/ansi"
)

const (
	gap = "  "
	// A Flex column is cut to comfortableFlex before an Optional one is
	// dropped, and to narrowestFlex after.
	comfortableFlex = 16
	narrowestFlex   = 8
)

// Column describes one column. By default it is never cut, as ids must not be.
type Column struct {
	Header string
	// Flex lets the column be cut to fit.
	Flex bool
	// Optional lets the column be left out, the last one first.
	Optional bool
	// Right aligns figures.
	Right bool
}

// Table lays rows out to fit the writer's width.
type Table struct {
	w       *Writer
	columns []Column
	rows    [][]string
	// widths is set by the first Flush; zero marks a dropped column.
	widths []int
}

// Table starts a table.
func (w *Writer) Table(columns ...Column) *Table {
	t := &Table{w: w, columns: columns}
	headers := make([]any, len(columns))
	for i, column := range columns {
		headers[i] = w.Faint(column.Header)
	}
	t.Row(headers...)
	return t
}

// Row adds one cell for each column.
func (t *Table) Row(cells ...any) {
	row := make([]string, len(t.columns))
	for i := range min(len(cells), len(row)) {
		row[i] = text(cells[i])
	}
	t.rows = append(t.rows, row)
}

// Flush prints the rows added so far. Later rows keep the same layout, so a
// long list can be printed page by page.
func (t *Table) Flush() {
	if t.widths == nil {
		t.layOut()
	}
	out := bufio.NewWriter(t.w)
	for _, row := range t.rows {
		var cells []string
		for i, cell := range row {
			if t.widths[i] == 0 {
				continue
			}
			if t.columns[i].Flex {
				cell = ansi.Truncate(cell, t.widths[i], "…")
			}
			cells = append(cells, pad(cell, t.widths[i], t.columns[i].Right))
		}
		_, _ = out.WriteString(strings.TrimRight(strings.Join(cells, gap), " ") + "\n")
	}
	_ = out.Flush() // the Writer keeps the error
	t.rows = nil
}

func (t *Table) layOut() {
	limit := t.w.Width()
	natural := make([]int, len(t.columns))
	for _, row := range t.rows {
		for i, cell := range row {
			natural[i] = max(natural[i], ansi.StringWidth(cell), 1)
		}
	}
	for last := len(t.columns) - 1; ; last-- {
		t.widths = append(t.widths[:0], natural...)
		if t.shrink(limit, comfortableFlex) {
			return
		}
		for last >= 0 && !t.columns[last].Optional {
			last--
		}
		if last < 0 {
			t.shrink(limit, narrowestFlex)
			return
		}
		natural[last] = 0
	}
}

// shrink narrows the widest Flex column until the table fits, and reports
// whether it does.
func (t *Table) shrink(limit, floor int) bool {
	total := -len(gap)
	for i := range t.widths {
		if t.columns[i].Flex {
			t.widths[i] = min(t.widths[i], limit)
		}
		if t.widths[i] > 0 {
			total += t.widths[i] + len(gap)
		}
	}
	for ; total > limit; total-- {
		widest := -1
		for i, width := range t.widths {
			if t.columns[i].Flex && width > floor && (widest < 0 || width >= t.widths[widest]) {
				widest = i
			}
		}
		if widest < 0 {
			return false
		}
		t.widths[widest]--
	}
	return true
}
