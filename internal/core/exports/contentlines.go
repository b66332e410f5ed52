package exports

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/lazyre"
)

// contentLines builds text in the form that iCalendar and vCard share.
type contentLines struct{ bytes.Buffer }

// raw adds a property whose value needs no escapes, unless that is empty. name may carry parameters.
func (c *contentLines) raw(name, value string) {
	if value == "" {
		return
	}
	line := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\t' {
			return -1
		}
		return r
	}, name+":"+value)
	for room := 75; len(line) > room; room = 74 {
		for !utf8.RuneStart(line[room]) {
			room--
		}
		c.WriteString(line[:room] + "\r\n ")
		line = line[room:]
	}
	c.WriteString(line + "\r\n")
}

var textEscapes = strings.NewReplacer(`\`, `\\`, ";", `\;`, ",", `\,`, "\r\n", `\n`, "\n", `\n`, "\r", `\n`)

func (c *contentLines) text(name, value string) { c.raw(name, textEscapes.Replace(value)) }

// list adds a property of several texts, unless all are empty.
func (c *contentLines) list(name, separator string, values ...string) {
	if strings.Join(values, "") == "" {
		return
	}
	for i, value := range values {
		values[i] = textEscapes.Replace(value)
	}
	c.raw(name, strings.Join(values, separator))
}

var propertyName = lazyre.New(`^[A-Z0-9-]+$`)

// others adds the properties that a record has no field for.
func (c *contentLines) others(r record) {
	for _, other := range r.get("other").Array() {
		name, value := strings.ToUpper(other.Get("name").Str), other.Get("value").Str
		switch {
		case !propertyName().MatchString(name), name == "BEGIN", name == "END", name == "VERSION":
		case strings.ContainsAny(value, "\\\r\n"):
			c.text(name, value)
		default: // its commas and semicolons may be the property's own
			c.raw(name, value)
		}
	}
}

var parameterEscapes = strings.NewReplacer("^", "^^", `"`, "^'", "\n", "^n")

// parameter returns ";NAME=value", or "" for no value.
func parameter(name, value string) string {
	value = parameterEscapes.Replace(value)
	switch {
	case value == "":
		return ""
	case strings.ContainsAny(value, ";:,"):
		value = `"` + value + `"`
	}
	return ";" + name + "=" + value
}

func members(object gjson.Result, names ...string) (values []string) {
	for _, name := range names {
		values = append(values, object.Get(name).Str)
	}
	return values
}

// endLine ends text's last line, if it has no end.
func endLine(text []byte) []byte {
	if len(text) == 0 || bytes.HasSuffix(text, []byte("\n")) {
		return text
	}
	return append(bytes.TrimSuffix(text, []byte("\r")), "\r\n"...)
}
