package table

import (
	"slices"
	"strings"
	"unicode"
)

// isStatement tells a table of dated amounts from one in which a date is a detail, such as a birthday.
func (r *Records) isStatement() bool { return r.balance >= 0 || r.date == 0 && len(r.figures) > 0 }

func (r *Records) typedColumns() []int {
	if r.date < 0 {
		return r.figures
	}
	return append([]int{r.date}, r.figures...)
}

// isUnits recognises a second line of the header: units, formats, or the names in another language.
func (r *Records) isUnits(next row) bool {
	typed := r.typedColumns()
	if r.reader.header == nil || len(next.cells) == 1 || !isLabels(next) {
		return false
	}
	var overValues []string
	elsewhere := 0
	for column := range next.cells {
		switch cell := next.at(column); {
		case cell == "":
		case slices.Contains(typed, column):
			overValues = append(overValues, cell)
		case !strings.ContainsAny(cell[:1], "([-="):
			elsewhere++
		}
	}
	slices.Sort(overValues)
	described := len(slices.Compact(overValues))
	return described > 0 && elsewhere == 0 && !r.isDated(next) || described > 1 && next.at(r.date) != "" && !r.isDated(next)
}

// beginsTable recognises a row of names above a row of values that the current columns do not explain.
func (r *Records) beginsTable(next, below row) bool {
	names := slices.DeleteFunc(slices.Clone(next.cells), func(cell string) bool { return strings.TrimSpace(cell) == "" })
	slices.Sort(names)
	distinct := len(slices.Compact(names))
	if r.seen == 1 || distinct < 2 || distinct < filled(next)-1 || distinct < filled(below)-1 || !isLabels(next) || isSentence(next) {
		return false
	}
	if r.isDated(next) || r.hasAmount(next) || width(below.cells) > len(next.cells) {
		return false
	}
	typed, _ := votes([]row{next, below})
	fits := width(next.cells) == r.reader.columns && (r.date < 0 || r.isDated(below)) && (len(r.figures) == 0 || r.hasAmount(below))
	apart := next.apart && !r.airy || r.footer
	if fits {
		sharesName := slices.ContainsFunc(names, func(name string) bool { return name != "" && slices.Contains(r.reader.header, name) })
		return typed > 0 && sharesName || typed > 1 && apart
	}
	return typed > 0 && apart || typed > 1 && distinct == width(next.cells)
}

// isTrailing reports whether the current table has no more records.
func (r *Records) isTrailing() bool {
	for i := 0; ; i++ {
		next, ok := r.peek(i)
		if !ok {
			return r.end != nil
		}
		below, _ := r.peek(i + 1)
		switch {
		case r.reader.isHeader(next.cells) || r.beginsTable(next, below):
			return true
		case i > sampleRows, r.date >= 0 && r.isDated(next) && r.hasAmount(next), r.date < 0 && filled(next) >= r.reader.columns:
			return false
		}
	}
}

// isRemark recognises text that stands across the table and not in its columns.
func (r *Records) isRemark(next row) bool {
	day, alone := next.at(r.date), filled(next) == 1
	afterGap := next.apart && !r.airy || r.footer
	switch {
	case r.isDated(next) && !isSentence(next), next.badQuotes:
		return false
	case r.footer && r.allDated && len(next.cells) < r.reader.columns && r.isTrailing():
		return true
	case day != "" && len(r.figures) > 0 && !r.isDated(next):
		// A last line that stops inside its date has been cut short.
		if cut := next.last && !strings.ContainsFunc(day, unicode.IsLetter) && isDigit(day[0]); cut {
			return false
		}
		phrase := strings.ContainsAny(day, " :")
		if r.hasAmount(next) && !isSentence(next) {
			return afterGap && phrase && r.isTrailing()
		}
		return alone || isSentence(next) || (phrase || afterGap) && r.isTrailing()
	case r.allDated && r.kept > 0 && len(next.cells) <= r.date && r.balance < 0 && r.isTrailing():
		// A last line that stops after its id has been cut short.
		_, isID := Figure(next.at(0))
		return !next.last || r.footer || !isID && isSentence(next)
	case !alone && !isSentence(next) || next.at(0) == "" && !afterGap || r.hasAmount(next):
		return false
	case len(r.typedColumns()) == 0:
		return afterGap && isSentence(next) && len(next.cells) < r.reader.columns && r.isTrailing()
	}
	if below, _ := r.peek(0); afterGap && r.beginsTable(row{cells: below.cells, raw: below.raw, apart: true}, r.second()) {
		return true
	}
	short, sentence := len(next.cells) < r.reader.columns, isSentence(next)
	return (afterGap && (r.allDated || short || sentence) || sentence && (short || r.allDated)) && r.isTrailing()
}

func (r *Records) second() row {
	second, _ := r.peek(1)
	return second
}
