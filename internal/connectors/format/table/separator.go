package table

import (
	"slices"
	"strings"
)

const sampleRows = 200

// sample returns the first rows as they would be with that separator, and
// consumes nothing.
func (s *scanner) sample(separator string) []row {
	trial := scanner{style: s.style, separator: separator, pending: s.pending, eof: true, lines: s.lines}
	var rows []row
	for len(rows) < sampleRows {
		r, err := trial.next()
		if err != nil {
			break
		}
		rows = append(rows, r)
	}
	if !s.eof && trial.pending == "" && len(rows) > 1 {
		rows = rows[:len(rows)-1] // cut short
	}
	return rows
}

// withoutFooter keeps small print from outvoting the few rows above it.
func (s *scanner) withoutFooter(rows []row) []row {
	end := len(rows)
	for end > 0 && (width(rows[end-1].cells) == 1 || isSentence(rows[end-1])) {
		end--
	}
	if s.literal || end < 2 || end == len(rows) || isLabels(rows[end-1]) || !sameShape(rows[end-2], rows[end-1]) {
		return rows
	}
	s.improved = true
	return rows[:end]
}

// declaredSeparator consumes the "sep=;" line that Excel understands.
func (s *scanner) declaredSeparator() (string, bool) {
	end := strings.IndexAny(s.pending, "\r\n")
	if end < 0 {
		return "", false
	}
	line := strings.ReplaceAll(s.pending[:end], `"`, "")
	if len(line) <= len("sep=") || !strings.EqualFold(line[:len("sep=")], "sep=") {
		return "", false
	}
	declared := line[len("sep="):]
	separator := string([]rune(declared)[0])
	if strings.Trim(declared, separator+",; \t") != "" {
		return "", false
	}
	s.pending = strings.TrimPrefix(strings.TrimPrefix(s.pending[end:], "\r"), "\n")
	s.lines++
	return separator, true
}

// guessSeparator picks the one that gives the most regular table, or "" for a
// single column. The comma loses ties, being the likeliest to occur in cells.
func (s *scanner) guessSeparator() string {
	best, bestScore, bestWidth := "", 0, 0
	for _, separator := range []string{"\t", ";", "|", ","} {
		rows := s.withoutFooter(s.sample(separator))
		if len(rows) == 0 {
			return separator // the file holds nothing else
		}
		start := tableStart(rows)
		if start < 0 {
			continue
		}
		score, columns := regularity(rows[start:], separator), width(rows[start].cells)
		if start == 0 && isLabels(rows[0]) && !rows[0].badQuotes {
			score = max(score, 0) + 1
		}
		if score > bestScore || score == bestScore && score > 0 && columns > bestWidth {
			best, bestScore, bestWidth = separator, score, columns
		}
	}
	return best
}

// regularity is positive if the rows look more like a table than not.
func regularity(rows []row, separator string) int {
	score := 0
	for _, r := range rows {
		switch {
		case len(r.cells) < 2:
			score -= 2
		case separator == "," && onlyDecimalCommas(r):
			score -= 3
		case r.badQuotes:
		case sameShape(r, rows[0]):
			score += 3
		default:
			score++
		}
	}
	return score
}

func sameShape(a, b row) bool {
	return len(a.cells) == len(b.cells) || width(a.cells) == width(b.cells)
}

// onlyDecimalCommas reports whether a row split at commas has another
// separator, and was only ever split inside a number.
func onlyDecimalCommas(r row) bool {
	hasOther := func(c string) bool { return strings.ContainsAny(c, ";\t|") }
	if !slices.ContainsFunc(r.cells, hasOther) {
		return false
	}
	for i, after := range r.cells[1:] {
		before := r.cells[i]
		if before == "" || after == "" || !isDigit(before[len(before)-1]) || !isDigit(after[0]) || i > 0 && !hasOther(before) {
			return false
		}
	}
	return true
}

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

// isSpaced reports whether every separator of every row has a space after
// it or, below the first row, a quote.
func isSpaced(rows []row, separator string) bool {
	for i, r := range rows {
		spaced := strings.Count(r.raw+" ", separator+" ")
		if i > 0 {
			spaced += strings.Count(r.raw, separator+`"`)
		}
		if spaced < len(r.cells)-1 {
			return false
		}
	}
	return len(rows[0].cells) > 1
}

// isProse reports whether rows are running text that happens to hold commas.
func isProse(rows []row) bool {
	regular, sentences := 0, 0
	for _, r := range rows {
		if len(r.cells) > 1 && sameShape(r, rows[0]) {
			regular++
		}
		if isSentence(r) {
			sentences++
		}
	}
	if len(rows[0].cells) == 1 {
		return isSentence(rows[0]) && sentences*2 > len(rows)
	}
	return regular*3 < len(rows)*2 && sentences*3 > len(rows)*2
}

// isNotes recognises the sheet on which a workbook says a few words about itself.
func isNotes(rows []row) bool {
	phrases := count(rows, func(r row) bool { return len(strings.Fields(r.raw)) > 2 })
	return len(rows) <= 10 && phrases*2 >= len(rows) && len(strings.Fields(rows[0].raw)) > 2 && !slices.ContainsFunc(rows, func(r row) bool { return filled(r) > 1 })
}

func isSentence(r row) bool {
	for _, c := range r.cells[1:] {
		if c != "" && !strings.HasPrefix(c, " ") {
			return false
		}
	}
	words := len(strings.Fields(r.raw))
	return words >= 5 || words >= 3 && strings.ContainsAny(r.raw[len(r.raw)-1:], ".!")
}
