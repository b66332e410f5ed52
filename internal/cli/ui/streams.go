// Package ui renders results and asks questions. Text given to it is treated
// as collected text, and cleaned, unless its type is [Styled].
package ui

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"reflect"
	"strconv"

	"github.com/muesli/termenv"
	"golang.org/x/term"
)

const defaultWidth = 80

// Streams is where a command reads and writes. Results go to Out; prompts,
// previews and progress go to Err.
type Streams struct {
	In  io.Reader
	Out *Writer
	Err *Writer
}

// System returns the process's own streams.
func System() *Streams { return New(os.Stdin, os.Stdout, os.Stderr) }

// New returns streams that notice which of the three are terminals.
func New(in io.Reader, out, errOut io.Writer) *Streams {
	return &Streams{In: in, Out: NewWriter(out), Err: NewWriter(errOut)}
}

// InIsTerminal reports whether a person types the standard input.
func (s *Streams) InIsTerminal() bool { return terminalFile(s.In) != nil }

// CanPrompt reports whether a question would be both seen and answered.
func (s *Streams) CanPrompt() bool { return s.InIsTerminal() && s.Err.IsTerminal() }

// Merged reports whether Out and Err end up in the same place.
func (s *Streams) Merged() bool {
	out, isFile := s.Out.dest.(*os.File)
	errOut, isAlsoFile := s.Err.dest.(*os.File)
	if !isFile || !isAlsoFile {
		return false
	}
	a, errA := out.Stat()
	b, errB := errOut.Stat()
	return errA == nil && errB == nil && os.SameFile(a, b)
}

func terminalFile(stream any) *os.File {
	if file, ok := stream.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return file
	}
	return nil
}

// Writer is one output stream. It remembers its first failure, so that callers
// can print freely and ask once.
type Writer struct {
	dest     io.Writer
	terminal *os.File
	profile  termenv.Profile
	failure  error
}

// NewWriter returns a writer that uses colour only on a terminal that wants it.
func NewWriter(dest io.Writer) *Writer {
	w := &Writer{dest: dest, terminal: terminalFile(dest), profile: termenv.Ascii}
	// The sixteen named colours follow the user's theme, light or dark, so the
	// terminal never has to be asked which it is.
	if w.canRedraw() && os.Getenv("NO_COLOR") == "" {
		w.profile = termenv.ANSI
	}
	return w
}

// Write passes bytes through uncleaned.
func (w *Writer) Write(p []byte) (int, error) {
	n, err := w.dest.Write(p)
	if w.failure == nil {
		w.failure = err
	}
	return n, err
}

// Together sends all that print writes in one piece, which is quicker than line by line.
func (w *Writer) Together(print func()) {
	var text bytes.Buffer
	dest := w.dest
	w.dest = &text
	print()
	w.dest = dest
	_, _ = text.WriteTo(w)
}

// Failure returns the first error that a write met.
func (w *Writer) Failure() error { return w.failure }

// IsTerminal reports whether a terminal shows what is written.
func (w *Writer) IsTerminal() bool { return w.terminal != nil }

func (w *Writer) canRedraw() bool { return w.IsTerminal() && os.Getenv("TERM") != "dumb" }

// Width is the terminal's width, else $COLUMNS, else 80.
func (w *Writer) Width() int {
	if w.terminal != nil {
		if width, _, err := term.GetSize(int(w.terminal.Fd())); err == nil && width > 0 {
			return width
		}
	}
	if width, err := strconv.Atoi(os.Getenv("COLUMNS")); err == nil && width > 0 {
		return width
	}
	return defaultWidth
}

// Printf is fmt.Printf with every textual argument cleaned.
func (w *Writer) Printf(format string, args ...any) {
	_, _ = io.WriteString(w, sprintf(format, args...))
}

// Sayf prints a sentence as Printf would, and a newline. On a terminal it
// wraps between words.
func (w *Writer) Sayf(format string, args ...any) {
	_, _ = io.WriteString(w, w.wrap(sprintf(format, args...), 0)+"\n")
}

func sprintf(format string, args ...any) string {
	cleaned := make([]any, len(args))
	for i, arg := range args {
		cleaned[i] = arg
		switch arg.(type) {
		case error, fmt.Stringer:
			cleaned[i] = text(arg)
		default:
			if reflect.ValueOf(arg).Kind() == reflect.String {
				cleaned[i] = text(arg)
			}
		}
	}
	return fmt.Sprintf(format, cleaned...)
}

// Styled is text that has been cleaned and then coloured.
type Styled string

func text(value any) string {
	if styled, ok := value.(Styled); ok {
		return string(styled)
	}
	return Clean(fmt.Sprint(value))
}

const (
	red    = termenv.ANSIRed
	green  = termenv.ANSIGreen
	yellow = termenv.ANSIYellow
	cyan   = termenv.ANSICyan
)

func (w *Writer) style() termenv.Style { return w.profile.String() }

func render(style termenv.Style, value any) Styled { return Styled(style.Styled(text(value))) }

// Bold marks a heading or a figure that matters.
func (w *Writer) Bold(value any) Styled { return render(w.style().Bold(), value) }

// Faint marks a label or an aside.
func (w *Writer) Faint(value any) Styled { return render(w.style().Faint(), value) }

// Good marks a success.
func (w *Writer) Good(value any) Styled { return render(w.style().Foreground(green), value) }

// Warn marks something to notice.
func (w *Writer) Warn(value any) Styled { return render(w.style().Foreground(yellow), value) }

// Bad marks a failure or a loss.
func (w *Writer) Bad(value any) Styled { return render(w.style().Foreground(red), value) }

// Command marks something to type.
func (w *Writer) Command(value any) Styled { return render(w.style().Foreground(cyan), value) }

// Status colours the status of a connection, run, token or job by its meaning.
func (w *Writer) Status(status any) Styled {
	switch fmt.Sprint(status) {
	case "active", "succeeded", "completed", "healthy":
		return w.Good(status)
	case "failed":
		return w.Bad(status)
	case "revoked", "cancelled", "expired", "paused":
		return w.Warn(status)
	}
	return Styled(text(status))
}
