package ui

import (
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"

	"pdpp/internal/base/lazyre"
)

// Field prints "key: value" on one line, for people and for grep alike. It
// prints nothing for an empty value.
func (w *Writer) Field(key string, value any) {
	if fmt.Sprint(value) != "" {
		w.Printf("%s %s\n", w.Faint(key+":"), Styled(text(value)))
	}
}

// Block prints a field whose value may have several lines. They are indented,
// so that none can pass for a field of its own.
func (w *Writer) Block(key, value string) {
	lines := CleanLines(value)
	if len(lines) == 1 {
		w.Field(key, lines[0])
		return
	}
	w.Printf("%s\n", w.Faint(key+":"))
	for _, line := range lines {
		w.Printf("%s\n", strings.TrimRight("  "+line, " "))
	}
}

// Item prints one labelled, indented line of a preview.
func (w *Writer) Item(label, format string, args ...any) {
	const indent = 12
	body := w.wrap(sprintf(format, args...), indent)
	_, _ = io.WriteString(w, pad("  "+string(w.Faint(label))+" ", indent, false)+body+"\n")
}

// Bullet writes one sentence of a list.
func (w *Writer) Bullet(sentence string) {
	w.Printf("%s\n", Styled(w.wrap("  - "+Clean(sentence), 4)))
}

// Entry prints an indented term, with its description beneath it.
func (w *Writer) Entry(term, description string) {
	const indent = 6
	w.Printf("  %s\n", term)
	if description != "" {
		_, _ = io.WriteString(w, strings.Repeat(" ", indent)+w.wrap(Clean(description), indent)+"\n")
	}
}

// Next prints what to do next. A command stays on one line, to be pasted;
// advice, which starts with a capital, is wrapped.
func (w *Writer) Next(format string, args ...any) {
	const label = "next: "
	step := sprintf(format, args...)
	if first, _ := utf8.DecodeRuneInString(step); unicode.IsUpper(first) {
		w.Field("next", Styled(w.wrap(step, len(label))))
		return
	}
	w.Field("next", w.Command(step))
}

// unbreakable matches a word, or a quoted command that is short enough to keep whole.
var unbreakable = lazyre.New(`[^ "]*(?:"pdppctl [^"]{0,50}")?[^ ]* ?`)

// wrap breaks at spaces only, so that ids, flags and paths stay whole. What is
// not bound for a terminal stays on one line, where grep can find it.
func (w *Writer) wrap(s string, indent int) string {
	if !w.IsTerminal() {
		return s
	}
	var out strings.Builder
	limit, column := min(w.Width(), 100)-indent, 0
	for i, word := range unbreakable().FindAllString(s, -1) {
		word = strings.TrimSuffix(word, " ")
		width := ansi.StringWidth(word)
		switch {
		case i == 0:
		case column+1+width > limit:
			out.WriteString("\n" + strings.Repeat(" ", indent))
			column = 0
		default:
			out.WriteByte(' ')
			column++
		}
		out.WriteString(word)
		column += width
	}
	return out.String()
}

func pad(s string, width int, left bool) string {
	fill := strings.Repeat(" ", max(0, width-ansi.StringWidth(s)))
	if left {
		return fill + s
	}
	return s + fill
}
