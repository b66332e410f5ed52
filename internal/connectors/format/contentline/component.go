package contentline

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/textfile"
)

const (
	maxDepth = 8
	// overhead is roughly the memory that a property or parameter takes besides its text.
	overhead = 128
)

// Component is what stands between BEGIN and END.
type Component struct {
	Name       string
	Line       int
	Properties []Property
	// Children is empty for a VCALENDAR, whose children are visited one by one.
	Children []*Component
	// Calendar counts the VCALENDARs begun so far in the file.
	Calendar int
	// Raw is its lines as the file has them. A VCALENDAR has only its BEGIN and its own properties.
	Raw []byte
}

// Get returns the first property of that name, or one with an empty value.
func (c *Component) Get(name string) Property {
	for _, p := range c.Properties {
		if p.Name == name {
			return p
		}
	}
	return Property{}
}

// All returns every property of that name.
func (c *Component) All(name string) []Property {
	var all []Property
	for _, p := range c.Properties {
		if p.Name == name {
			all = append(all, p)
		}
	}
	return all
}

// Walk visits, as it ends, each outermost component and each child of a
// VCALENDAR. If the file stops inside one, that one is left out and Walk
// reports cutShort.
func Walk(text *textfile.Text, notify textfile.Notify, visit func(*Component) error) (cutShort bool, err error) {
	w := walker{reader: newReader(text, notify), visit: visit}
	for {
		p, err := w.next()
		if errors.Is(err, io.EOF) {
			return w.finish()
		}
		if err == nil {
			err = w.take(p)
		}
		if err != nil {
			return false, err
		}
	}
}

type walker struct {
	*reader
	visit     func(*Component) error
	open      []*Component
	calendars int
	legacy    bool
	// size is what the open components hold.
	size int
}

func (w *walker) take(p Property) error {
	if w.size += max(len(p.Value), len(w.raw)/2) + len(w.stray) + overhead; w.size > maxSize && len(w.open) > 0 {
		return w.tooLarge(w.open[len(w.open)-1].Line)
	}
	switch {
	case p.Name == "BEGIN":
		return w.begin(strings.ToUpper(p.Text()), p.Line)
	case p.Name == "END":
		return w.end(strings.ToUpper(p.Text()), slices.Concat(w.stray, firstLine(w.raw)))
	case len(w.open) == 0:
		w.size = 0
		w.notify(p.Line, "unreadable_line", "left out %s, which is outside any BEGIN and END", textfile.Excerpt(p.Name+":"+p.Value))
		return nil
	case p.Name == "VERSION":
		w.legacy = p.Text() == "2.1" || p.Text() == "1.0"
	}
	for _, param := range p.Params {
		w.size += len(param.Name) + len(param.Value) + overhead
	}
	w.keep(w.stray)
	w.keep(w.raw)
	p.legacy = w.legacy
	innermost := w.open[len(w.open)-1]
	innermost.Properties = append(innermost.Properties, p)
	return nil
}

// keep adds lines to the components that they are within.
func (w *walker) keep(lines []byte) {
	for i, c := range w.open {
		if c.Name != "VCALENDAR" || i == len(w.open)-1 {
			c.Raw = append(c.Raw, lines...)
		}
	}
}

// firstLine leaves out the empty lines between two entries.
func firstLine(lines []byte) []byte {
	if end := bytes.IndexByte(lines, '\n'); end >= 0 {
		return lines[:end+1]
	}
	return lines
}

func (w *walker) begin(name string, line int) error {
	// Nothing nests in its own kind but a vCard 2.1 agent, so an END is missing.
	if !w.awaitsAgent() && slices.ContainsFunc(w.open, func(c *Component) bool { return c.Name == name }) {
		w.notify(line, "missing_end", "the %s before this one has no END line; it was read as it stands", textfile.Excerpt(name))
		if err := w.end(name, nil); err != nil {
			return err
		}
	}
	if len(w.open) >= maxDepth {
		return textfile.Errorf(textfile.CodeMalformed, "%s line %d nests BEGIN more than %d deep: export the file again", w.text.File.Name, line, maxDepth)
	}
	if name == "VCALENDAR" {
		w.calendars++
	}
	w.open = append(w.open, &Component{Name: name, Line: line, Calendar: w.calendars})
	w.keep(w.raw)
	return nil
}

func (w *walker) awaitsAgent() bool {
	if len(w.open) == 0 {
		return false
	}
	properties := w.open[len(w.open)-1].Properties
	return len(properties) > 0 && properties[len(properties)-1].Name == "AGENT" && properties[len(properties)-1].Value == ""
}

// end closes the innermost component of that name, and any left open inside it.
// Each that lacks an END line gains one in its Raw, so that other programs can read that.
func (w *walker) end(name string, line []byte) error {
	depth := len(w.open) - 1
	for depth >= 0 && w.open[depth].Name != name {
		depth--
	}
	for depth >= 0 && len(w.open) > depth {
		c := w.open[len(w.open)-1]
		switch {
		case c.Name == "VCALENDAR":
		case len(w.open) == depth+1 && line != nil:
			w.keep(line)
		default:
			w.keep([]byte("END:" + c.Name + LineEnd(c.Raw)))
		}
		w.open = w.open[:len(w.open)-1]
		if n := len(w.open); n > 0 && (w.open[n-1].Name != "VCALENDAR" && c.Name != "VEVENT") {
			w.open[n-1].Children = append(w.open[n-1].Children, c)
			continue
		}
		w.size = 0
		if err := w.visit(c); err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) finish() (cutShort bool, err error) {
	if len(w.open) == 0 {
		return false, nil
	}
	if i := slices.IndexFunc(w.open, func(c *Component) bool { return c.Name != "VCALENDAR" }); i >= 0 {
		w.notify(w.open[i].Line, "cut_short", "the file stops inside this %s, which was left out; export it again", textfile.Excerpt(w.open[i].Name))
		w.open = w.open[:i]
	} else {
		w.notify(w.open[0].Line, "cut_short", "this calendar has no END line, so later events may be missing; export it again")
	}
	return true, w.end("VCALENDAR", nil)
}

// LineEnd returns how the first of some lines ends.
func LineEnd(lines []byte) string {
	if first := firstLine(lines); bytes.HasSuffix(first, []byte("\n")) && !bytes.HasSuffix(first, []byte("\r\n")) {
		return "\n"
	}
	return "\r\n"
}
