package ui

import (
	"bufio"
	"cmp"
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
	// Least, if set, is how far it is cut before an Optional column is dropped.
	Least int
	// Optional lets the column be left out, the last one first.
	Optional bool
	// Right aligns figures.
	Right bool
}

// Table lays rows out to fit the writer's width.
type Table struct {
	w       *Writer
	columns []Column
	rows    []row
	// widths is set by the first Flush; zero marks a dropped column.
	widths []int
}

type row struct {
	cells      []string
	note       string
	noteColumn int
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
	texts := make([]string, len(t.columns))
	for i := range min(len(cells), len(texts)) {
		texts[i] = text(cells[i])
	}
	t.rows = append(t.rows, row{cells: texts})
}

// Note adds text beneath the last row, starting under the given column. It
// is for what would make its column too wide, and is wrapped rather than cut.
func (t *Table) Note(column int, note any) {
	t.rows[len(t.rows)-1].note, t.rows[len(t.rows)-1].noteColumn = text(note), column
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
		indent := 0
		for i, cell := range row.cells {
			if t.widths[i] == 0 {
				continue
			}
			if i < row.noteColumn {
				indent += t.widths[i] + len(gap)
			}
			if t.columns[i].Flex {
				cell = ansi.Truncate(cell, t.widths[i], "…")
			}
			cells = append(cells, pad(cell, t.widths[i], t.columns[i].Right))
		}
		_, _ = out.WriteString(strings.TrimRight(strings.Join(cells, gap), " ") + "\n")
		for line := range strings.Lines(ansi.Wrap(row.note, max(t.w.Width()-indent, narrowestFlex), "")) {
			_, _ = out.WriteString(strings.Repeat(" ", indent) + strings.TrimSuffix(line, "\n") + "\n")
		}
	}
	_ = out.Flush() // the Writer keeps the error
	t.rows = nil
}

func (t *Table) layOut() {
	limit := t.w.Width()
	natural := make([]int, len(t.columns))
	for _, row := range t.rows {
		for i, cell := range row.cells {
			natural[i] = max(natural[i], ansi.StringWidth(cell), 1)
		}
	}
	for last := len(t.columns) - 1; ; last-- {
		t.widths = append(t.widths[:0], natural...)
		if t.shrink(limit, func(c Column) int { return cmp.Or(c.Least, comfortableFlex) }) {
			return
		}
		for last >= 0 && !t.columns[last].Optional {
			last--
		}
		if last < 0 {
			t.shrink(limit, func(Column) int { return narrowestFlex })
			return
		}
		natural[last] = 0
	}
}

// shrink narrows the widest Flex column until the table fits, and reports
// whether it does.
func (t *Table) shrink(limit int, floor func(Column) int) bool {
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
			if t.columns[i].Flex && width > floor(t.columns[i]) && (widest < 0 || width >= t.widths[widest]) {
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
