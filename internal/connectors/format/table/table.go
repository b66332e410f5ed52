// Package table reads delimited text as people save it, working out the
// separator and where the header is.
package table

import (
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"pdpp/internal/connectors/format/textfile"
)

// NoHeader is the [Options.HeaderLine] of a file that has none.
const NoHeader = -1

// Options override what would be guessed. The zero value guesses everything.
type Options struct {
	// Separator is one character, or "none" for a single column.
	Separator  string
	HeaderLine int
	// Sheet means that the text is a spreadsheet's, with commas and one line to a row.
	Sheet bool
	// Literal leaves formulas and footers as they are. Stored keys were made
	// from that reading, which is how they are found again.
	Literal bool
}

// ParseOptions reads the separator and header_line settings.
func ParseOptions(setting func(name string) string) (Options, error) {
	opts := Options{Separator: setting("separator")}
	words := map[string]string{"comma": ",", "semicolon": ";", "tab": "\t", `\t`: "\t", "pipe": "|", "space": " ", "none": "none"}
	if separator, ok := words[strings.ToLower(opts.Separator)]; ok {
		opts.Separator = separator
	} else if utf8.RuneCountInString(opts.Separator) > 1 || strings.ContainsAny(opts.Separator, "\"\r\n") {
		return opts, textfile.Errorf(textfile.CodeInvalidSetting,
			"separator %q is not usable: give one character, or comma, semicolon, tab, pipe, space or none", opts.Separator)
	}
	switch line := setting("header_line"); strings.ToLower(line) {
	case "":
	case "none", "0":
		opts.HeaderLine = NoHeader
	default:
		var err error
		if opts.HeaderLine, err = strconv.Atoi(line); err != nil || opts.HeaderLine < 1 {
			return opts, textfile.Errorf(textfile.CodeInvalidSetting, "header_line %q is not usable: give a line number from 1, or none", line)
		}
	}
	return opts, nil
}

// Row is one row of data.
type Row struct {
	Line int
	Values
	// Balance names the column that holds a running balance, if there is one.
	Balance string
}

// Reader returns a table's rows one at a time.
type Reader struct {
	name    string
	notify  textfile.Notify
	scanner scanner
	header  []string
	names   *names
	columns int
	rows    int
	// severalTables leaves repeats of the header to [Records], which knows which one is current.
	severalTables bool
}

// NewReader reads as far as the header. name is the file's, for messages.
func NewReader(text io.Reader, name string, opts Options, notify textfile.Notify) (*Reader, error) {
	r := &Reader{name: name, notify: notify, scanner: scanner{source: text, style: style{literal: opts.Literal, sheet: opts.Sheet}}}
	s := &r.scanner
	// Guessing needs a few whole rows, however long they are.
	for !s.eof && len(s.pending) <= maxRowSize && len(s.sample("")) < 3 {
		if err := s.fill(); err != nil {
			return nil, err
		}
	}
	declared, isDeclared := s.declaredSeparator()
	if err := r.skipTo(opts.HeaderLine); err != nil {
		return nil, err
	}
	switch {
	case opts.Sheet:
		s.separator, opts.Separator = ",", ""
	case opts.Separator == "none":
	case opts.Separator != "":
		s.separator = opts.Separator
	case isDeclared:
		s.separator = declared
	default:
		s.separator = s.guessSeparator()
	}
	return r, r.readHeader(opts)
}

// skipTo passes over the lines above a header that the owner has pointed out.
func (r *Reader) skipTo(line int) error {
	for s := &r.scanner; s.lines+1 < line; {
		end := strings.IndexAny(s.pending, "\r\n")
		switch {
		case !s.eof && (end < 0 || len(s.pending)-end < chunkSize/2):
			if err := s.fill(); err != nil {
				return r.explain(err)
			}
		case end < 0:
			return textfile.Errorf(textfile.CodeNoRecords, "%s ends before line %d: check the header_line setting", r.name, line)
		default:
			s.pending = strings.TrimPrefix(strings.TrimPrefix(s.pending[end:], "\r"), "\n")
			s.lines++
		}
	}
	return nil
}

func (r *Reader) readHeader(opts Options) error {
	rows := r.scanner.sample(r.scanner.separator)
	if len(rows) == 0 {
		_, err := r.scanner.next()
		return r.explain(err)
	}
	rows = r.scanner.withoutFooter(rows)
	start := 0
	if opts.HeaderLine == 0 {
		start = max(tableStart(rows), 0)
		if better := betterStart(rows, start); better != start && !opts.Literal {
			start, r.scanner.improved = better, true
		}
		if lines := accountLines(rows[start:]); lines > 0 && !opts.Literal {
			start, r.scanner.improved = start+lines, true
		}
	}
	if opts.Separator == "" && opts.HeaderLine == 0 && (isProse(rows[start:]) || opts.Sheet && isNotes(rows)) {
		return textfile.Errorf(textfile.CodeWrongFormat, "%s is running text, not a table: export the data as CSV, "+
			"or pass --set separator=CHARACTER (none for a single column)", r.name)
	}
	for range start {
		title, err := r.scanner.next()
		if err != nil {
			return r.explain(err)
		}
		r.notify(title.line, "above_header", "left out %s, which is above the table; --set header_line=N names the header", textfile.Excerpt(title.raw))
	}
	rows = rows[start:]
	r.scanner.spaced = isSpaced(rows, r.scanner.separator)
	if opts.HeaderLine == NoHeader || opts.HeaderLine == 0 && !hasHeader(rows) {
		r.nameByPosition(rows, opts.HeaderLine == 0)
		return nil
	}
	header, err := r.scanner.next()
	if err != nil {
		return r.explain(err)
	}
	if opts.HeaderLine == 0 && !isLabels(header) {
		r.notify(header.line, "header_assumed", "took %s as the header; if it is data, pass --set header_line=none", textfile.Excerpt(header.raw))
	}
	r.setHeader(header)
	return nil
}

func (r *Reader) setHeader(header row) {
	r.header = header.cells[:width(header.cells)]
	r.names, r.columns = newNames(r.header), len(r.header)
}

func (r *Reader) nameByPosition(rows []row, guessed bool) {
	if guessed {
		r.notify(rows[0].line, "no_header", "this looks like data, so the columns are named column_1, column_2 and so on; "+
			"if it is the header, pass --set header_line=%d", rows[0].line)
	}
	r.names, r.columns = newNames(nil), width(rows[0].cells)
	for _, other := range rows {
		if len(other.cells) == len(rows[0].cells) {
			r.columns = max(r.columns, width(other.cells))
		}
	}
	r.names.extend(r.columns)
}

// Columns returns the names of the table's columns.
func (r *Reader) Columns() []string { return r.names.list[:r.columns] }

// Next returns the next row, or io.EOF after at least one. A short row is
// padded, and a long one gets further columns named by position.
func (r *Reader) Next() (Row, error) {
	next, err := r.scan()
	if err != nil {
		return Row{}, r.explain(err)
	}
	return r.keep(next), nil
}

// scan passes over what is plainly no row.
func (r *Reader) scan() (row, error) {
	for {
		next, err := r.scanner.next()
		switch {
		case err != nil:
			return row{}, err
		case r.isHeader(next.cells) && !r.severalTables:
			r.notify(next.line, "repeated_header", "left out a repeat of the header")
		case strings.TrimSpace(next.raw) == "```" && r.columns > 1:
			r.notify(next.line, "not_a_row", "left out a Markdown code fence")
		default:
			next.last = r.scanner.eof && strings.TrimSpace(r.scanner.pending) == ""
			return next, nil
		}
	}
}

func (r *Reader) keep(next row) Row {
	r.review(next)
	columns := max(r.columns, width(next.cells))
	r.names.extend(columns)
	cells := append(next.cells, make([]string, max(columns-len(next.cells), 0))...)
	r.rows++
	return Row{Line: next.line, Values: Values{r.names.list[:columns], cells[:columns]}}
}

// review points out a row that is kept but may not be what it seems.
func (r *Reader) review(next row) {
	switch {
	case next.badQuotes:
		r.notify(next.line, "unbalanced_quote", "a quote is not closed or not doubled, so it was kept as text; check this row")
	case width(next.cells) > r.columns && r.header != nil:
		r.notify(next.line, "extra_cells", "%d cells under %d column names; the rest are kept, named by position", width(next.cells), r.columns)
	case next.last && isTotalLabel(next.cells[0]):
		r.notify(next.line, "total_row", "the last row looks like a total but is not the sum of the rows above, so it was kept")
	case next.last && len(next.cells) < r.columns:
		r.notify(next.line, "short_last_row", "the last row has %d of %d cells and was kept; it may be a footer, or the file was cut short", len(next.cells), r.columns)
	}
}

// isHeader is never true in a single column, where a value may well equal the name.
func (r *Reader) isHeader(cells []string) bool {
	return len(r.header) > 1 && slices.EqualFunc(cells[:width(cells)], r.header, func(a, b string) bool {
		return strings.TrimSpace(a) == strings.TrimSpace(b)
	})
}

func (r *Reader) explain(err error) error {
	switch {
	case errors.Is(err, errRowTooLarge):
		return textfile.Errorf(textfile.CodeTooLarge, "%s line %d is longer than %d MiB or %d cells, or opens a quote that is never closed: fix or remove that row",
			r.name, r.scanner.lines+1, maxRowSize>>20, maxColumns)
	case !errors.Is(err, io.EOF) || r.rows > 0:
		return err
	case r.header == nil:
		return textfile.Errorf(textfile.CodeNoRecords, "%s holds only empty cells: export it again", r.name)
	}
	return textfile.Errorf(textfile.CodeNoRecords, "%s has a header (%s) but no rows: export a period that has some, "+
		"or pass --set header_line=none if that line is data", r.name, textfile.Excerpt(strings.Join(r.header, ",")))
}
