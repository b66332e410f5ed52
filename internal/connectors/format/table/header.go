package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// maxPreamble is how many title and summary rows may stand above a header.
const maxPreamble = 50

// kind is what a cell looks like. It only serves to tell a header from data.
type kind int

const (
	blank kind = iota
	label
	year
	number
	date
	address
)

func (k kind) isValue() bool { return k > label }

type kindPattern struct {
	kind    kind
	pattern *regexp.Regexp
}

var kindPatterns = sync.OnceValue(func() []kindPattern {
	const sign = `[-+−(\p{Sc}\s\pZ]*`
	return []kindPattern{
		{year, regexp.MustCompile(`^(19|20)\d\d$`)},
		{date, regexp.MustCompile(`^(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{4}-\d\d$|\d\d?:\d\d|\d\d?\.?[- ]\pL{3,9}\.?[- ]\d{2,4}|\pL{3,9}\.? \d\d?, \d{4})`)},
		{number, regexp.MustCompile(`^([A-Z]{3} )?` + sign + `[.,]?\d[\d.,'’\pZ]*([eE][-+]?\d+)?[-)%\p{Sc}\pZ]*( [A-Z]{2,3})?$`)},
		{address, regexp.MustCompile(`^([^\s@]+@[^\s@]+\.\pL+|https?://\S+)$`)},
	}
})

func kindOf(cell string) kind {
	cell = strings.TrimSpace(cell)
	if cell == "" {
		return blank
	}
	for _, p := range kindPatterns() {
		if p.pattern.MatchString(cell[:min(len(cell), 200)]) {
			return p.kind
		}
	}
	return label
}

func isLabels(r row) bool {
	return !slices.ContainsFunc(r.cells, func(c string) bool { return kindOf(c).isValue() })
}

func filled(r row) int {
	n := 0
	for _, c := range r.cells {
		if strings.TrimSpace(c) != "" {
			n++
		}
	}
	return n
}

// votes compares the first row with the next few. A column votes for a header
// if values of another kind stand below it, and for data if the same kind does.
func votes(rows []row) (header, data int) {
	for column, cell := range rows[0].cells {
		var below []kind
		for _, r := range rows[1:min(len(rows), 10)] {
			if column < len(r.cells) {
				below = append(below, kindOf(r.cells[column]))
			}
		}
		switch top := kindOf(cell); {
		case top.isValue() && slices.Contains(below, top):
			data++
		case top != blank && slices.ContainsFunc(below, kind.isValue):
			header++
		}
	}
	return header, data
}

// hasHeader reports whether the first row names the columns.
func hasHeader(rows []row) bool {
	if isLabels(rows[0]) {
		return true
	}
	header, data := votes(rows)
	return header > data
}

// tableStart returns the index of the first row after any title and summary
// lines, or -1 if none has two cells.
func tableStart(rows []row) int {
	start := slices.IndexFunc(rows, func(r row) bool { return width(r.cells) > 1 && !isComment(r, rows) })
	if start < 0 {
		return -1
	}
	widest, labelled := 0, true
	for i := start + 1; i < min(len(rows)-1, maxPreamble+1); i++ {
		above := rows[i-1]
		widest = max(widest, claimedWidth(above))
		labelled = labelled && !kindOf(above.cells[0]).isValue()
		if isLabels(rows[i]) && !slices.Equal(rows[i].cells, rows[start].cells) &&
			displaces(rows[i:], above, widest, labelled) && (i == start+1 || labelled || !hasHeader(rows[start:i])) {
			start = i
		}
	}
	return start
}

// betterStart corrects [tableStart] by where the dated amounts are: they may
// begin below a title that looks like a header, or in a table above the widest.
func betterStart(rows []row, start int) int {
	isEntry := func(r row) bool {
		return slices.ContainsFunc(r.cells, isDate) && slices.ContainsFunc(r.cells, func(c string) bool { return kindOf(c) == number })
	}
	heads := func(i, entries int) bool {
		below := rows[i+1 : min(i+1+entries, len(rows))]
		return filled(rows[i]) > 2 && filled(rows[i]) == width(rows[i].cells) && isLabels(rows[i]) &&
			count(below, func(r row) bool { return isEntry(r) && sameShape(r, rows[i]) }) == entries
	}
	for i := range start {
		if i+2 < start && heads(i, 2) {
			return i
		}
	}
	if filled(rows[start]) > 2 || filled(rows[start]) == width(rows[start].cells) {
		return start
	}
	for i := start + 1; i < min(len(rows), maxPreamble) && !isEntry(rows[i]); i++ {
		if heads(i, 1) {
			return i
		}
	}
	return start
}

// accountLines counts the lines that name the account above a table without a
// header. They have no date, and another number of cells than the dated rows below.
func accountLines(rows []row) int {
	isDated := func(r row) bool { return slices.ContainsFunc(r.cells, isDate) }
	lines := slices.IndexFunc(rows, isDated)
	if lines < 1 || len(rows)-lines < 2 || hasHeader(rows) {
		return 0
	}
	columns := len(rows[lines].cells)
	if slices.ContainsFunc(rows[:lines], func(r row) bool { return len(r.cells) == columns }) ||
		count(rows[lines:], func(r row) bool { return isDated(r) && len(r.cells) == columns })*4 < (len(rows)-lines)*3 {
		return 0
	}
	return lines
}

func isComment(r row, rows []row) bool {
	return strings.HasPrefix(r.raw, "# ") && !sameShape(r, rows[len(rows)-1])
}

// claimedWidth lets a possible header count its unnamed columns.
func claimedWidth(r row) int {
	if isLabels(r) && !strings.HasSuffix(r.cells[0], ":") {
		return width(r.cells)
	}
	return filled(r)
}

// displaces reports whether rows[0], a row of labels, is the real header, which
// makes all before it summary. widest is the width of the widest row before
// it, and labelled says that each of those begins with a label.
func displaces(rows []row, above row, widest int, labelled bool) bool {
	header, columns, fitting := rows[0], filled(rows[0]), 0
	for _, r := range rows[1:] {
		if len(r.cells) >= columns {
			fitting++
		}
	}
	if columns < 2 || fitting*2 < len(rows)-1 {
		return false
	}
	typedColumns, _ := votes(rows)
	setApart := isSetApart(above, header, rows[1])
	if columns > widest {
		return typedColumns > 0 || setApart || columns > widest+1 && fitting == len(rows)-1 && len(rows) > 2
	}
	// A summary as wide as the table only shows by having labels where the table has values.
	summary := kindOf(rows[1].cells[0]).isValue() && (setApart || !isLabels(above))
	// Names of groups of columns leave gaps where their cells were merged.
	groups := isLabels(above) && filled(above) < columns
	return labelled && columns == widest && typedColumns > 1 && (summary || groups)
}

// isSetApart reports whether the row above a header shows itself to be no part
// of the table: by a blank line, a "Label:" or the comma of a sentence.
func isSetApart(above, header, below row) bool {
	blankLine := header.line > above.line+1 && below.line == header.line+1 && !strings.ContainsAny(above.raw, "\r\n")
	caption := strings.Contains(above.cells[0], ":") && !kindOf(above.cells[0]).isValue()
	sentence := isSpaced([]row{above}, ",") && !strings.Contains(header.raw, ", ")
	return blankLine || caption || sentence
}

// names gives every column a name of its own.
type names struct {
	list  []string
	taken map[string]bool
}

func newNames(header []string) *names {
	n := &names{taken: map[string]bool{}}
	for _, cell := range header {
		n.taken[strings.TrimSpace(cell)] = true
	}
	seen := map[string]int{}
	for _, cell := range header {
		name := strings.TrimSpace(cell)
		switch seen[name]++; {
		case name == "":
			n.extend(len(n.list) + 1)
		case seen[name] > 1:
			n.addFree(name + "_" + strconv.Itoa(seen[name]))
		default:
			n.list = append(n.list, name)
		}
	}
	return n
}

// extend names columns by position until there are that many.
func (n *names) extend(columns int) {
	for len(n.list) < columns {
		n.addFree("column_" + strconv.Itoa(len(n.list)+1))
	}
}

func (n *names) addFree(name string) {
	for n.taken[name] {
		name += "_"
	}
	n.taken[name] = true
	n.list = append(n.list, name)
}
