// Package contentline reads the NAME;PARAM=x:value lines that calendars and
// vCards share. The libraries for those formats stop short of what phones and
// Outlook write: bare parameters, quoted-printable values that run over
// several lines, and a charset for each value.
package contentline

import (
	"slices"
	"strings"
)

// Property is one unfolded line. Names are in upper case.
type Property struct {
	Line int
	// Group is the "item1" of "item1.TEL".
	Group  string
	Name   string
	Params []Param
	// Value is UTF-8 with its backslash escapes still in place.
	Value string
	// legacy marks vCard 2.1 and vCalendar 1.0, where a backslash is mostly itself.
	legacy bool
}

// Param is one parameter. A list of values stays one string.
type Param struct{ Name, Value string }

// Param returns the first parameter of that name, or "".
func (p Property) Param(name string) string {
	for _, param := range p.Params {
		if param.Name == name {
			return param.Value
		}
	}
	return ""
}

// IsBinary reports whether the value is base64.
func (p Property) IsBinary() bool {
	encoding := strings.ToUpper(p.Param("ENCODING"))
	return encoding == "B" || encoding == "BASE64"
}

func (p Property) isQuotedPrintable() bool {
	return strings.EqualFold(p.Param("ENCODING"), "QUOTED-PRINTABLE")
}

// Text returns the value unescaped and trimmed.
func (p Property) Text() string { return p.Split(0)[0] }

// Split returns the value's parts, unescaped and trimmed. There is at least one.
func (p Property) Split(separator byte) []string {
	escapable := `\;,:"nN`
	if p.legacy {
		escapable = `;,`
	}
	var parts []string
	var part strings.Builder
	for i := 0; i < len(p.Value); i++ {
		switch b := p.Value[i]; {
		case b == '\\' && i+1 < len(p.Value) && strings.IndexByte(escapable, p.Value[i+1]) >= 0:
			if i++; p.Value[i] == 'n' || p.Value[i] == 'N' {
				part.WriteByte('\n')
			} else {
				part.WriteByte(p.Value[i])
			}
		case b == separator && separator != 0:
			parts = append(parts, strings.TrimSpace(part.String()))
			part.Reset()
		default:
			part.WriteByte(b)
		}
	}
	return append(parts, strings.TrimSpace(part.String()))
}

// List returns the comma-separated items that are not empty.
func (p Property) List() []string {
	return slices.DeleteFunc(p.Split(','), func(item string) bool { return item == "" })
}

// parseProperty reports false if line has no name or no value.
func parseProperty(line string) (Property, bool) {
	end := strings.IndexAny(line, ";:")
	if end < 0 {
		return Property{}, false
	}
	p := Property{Name: strings.ToUpper(strings.TrimSpace(line[:end]))}
	if p.Name == "" || strings.Trim(p.Name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.") != "" {
		return Property{}, false
	}
	if dot := strings.LastIndexByte(p.Name, '.'); dot >= 0 {
		p.Group, p.Name = p.Name[:dot], p.Name[dot+1:]
	}
	rest := line[end:]
	for rest[0] == ';' {
		size := paramSize(rest[1:])
		if size < 0 || len(p.Params) > maxParams {
			return Property{}, false
		}
		p.Params = append(p.Params, parseParam(rest[1:1+size]))
		rest = rest[1+size:]
	}
	p.Value = rest[1:]
	return p, true
}

// paramSize finds the semicolon or colon that ends a parameter, or returns -1.
func paramSize(text string) int {
	quoted := false
	for i := range len(text) {
		switch text[i] {
		case '"':
			quoted = !quoted
		case ';', ':':
			if !quoted {
				return i
			}
		}
	}
	return strings.IndexAny(text, ";:") // a quote was never closed
}

var paramUnescaper = strings.NewReplacer(`"`, "", "^^", "^", "^n", "\n", "^'", `"`)

func parseParam(text string) Param {
	name, value, named := strings.Cut(text, "=")
	name = strings.ToUpper(strings.TrimSpace(name))
	switch {
	case named:
		return Param{name, paramUnescaper.Replace(strings.TrimSpace(value))}
	case name == "QUOTED-PRINTABLE", name == "BASE64", name == "8BIT", name == "7BIT":
		return Param{"ENCODING", name}
	}
	return Param{"TYPE", name}
}
