package exports

import (
	"bytes"
	"fmt"
	"io"
	"time"
)

// writeMbox writes mboxrd, the variant whose escapes can be undone exactly.
func (e *Export) writeMbox(w io.Writer) error {
	return e.each(e.taken, func(r record) error {
		return e.withMessage(r, func(m message) error {
			sender, _ := r.envelope(m.unterminated).Sender()
			if _, err := fmt.Fprintf(w, "From %s %s\n", sender, deliveryTime(r).Format(time.ANSIC)); err != nil {
				return err
			}
			escaped := &fromEscaper{out: w}
			if err := m.write(escaped); err != nil {
				return err
			}
			return escaped.end()
		})
	})
}

// deliveryTime stays within the years that every reader takes for a separator's.
func deliveryTime(r record) time.Time {
	at, err := time.Parse(time.RFC3339, r.get("received_at").Str)
	if err != nil {
		at = r.time()
	}
	if at.Unix() < 0 || at.UTC().Year() > 2105 {
		at = time.Unix(0, 0)
	}
	return at.UTC()
}

// fromEscaper adds a ">" to each line that starts with any number of them and then "From ".
type fromEscaper struct {
	out io.Writer
	// midLine means that the current line is known to need nothing more.
	midLine bool
	// quoted means that it has begun with ">", and matched counts the bytes of "From " that are held back.
	quoted  bool
	matched int
	err     error
}

const fromLine = "From "

func (f *fromEscaper) Write(p []byte) (int, error) {
	// p[start:i] is still to be written, as it is.
	start := 0
	for i := 0; i < len(p); {
		switch {
		case f.midLine:
			length := bytes.IndexByte(p[i:], '\n')
			if length < 0 {
				i = len(p)
			} else {
				i, f.midLine, f.quoted = i+length+1, false, false
			}
		case f.matched == 0 && p[i] == '>':
			i, f.quoted = i+1, true
		case p[i] == fromLine[f.matched]:
			f.put(p[start:i])
			i++
			start = i
			f.matched++
			if f.matched == len(fromLine) {
				f.put([]byte(">"))
				f.release()
			}
		default:
			f.release()
		}
	}
	f.put(p[start:])
	return len(p), f.err
}

func (f *fromEscaper) release() {
	if f.matched > 0 {
		f.put([]byte(fromLine[:f.matched]))
	}
	f.midLine, f.matched = true, 0
}

func (f *fromEscaper) put(p []byte) {
	if f.err == nil && len(p) > 0 {
		_, f.err = f.out.Write(p)
	}
}

// end ends the last line if need be, and adds the empty one that comes between messages.
func (f *fromEscaper) end() error {
	if f.midLine || f.quoted || f.matched > 0 {
		f.release()
		f.put([]byte("\n"))
	}
	f.put([]byte("\n"))
	return f.err
}
