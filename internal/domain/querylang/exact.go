package querylang

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"pdpp/internal/domain/figures"
)

// addressLists are the fields that hold several addresses in one text.
var addressLists = []Field{"from", "to", "cc", "bcc"}

func newExact(field Field, text string, verbatim bool) Exact {
	exact := Exact{Field: field, Folded: strings.TrimSpace(fold(text))}
	if verbatim {
		exact.Verbatim = text
	}
	if isNumeral(exact.Folded) {
		exact.Number = readNumber(exact.Folded, figures.Point)
	}
	return exact
}

// AnyOf returns the query that one of some fields has one of its values, as text and whatever their number.
func AnyOf(values map[string][]string) *Query {
	query, choices := &Query{}, Or{}
	for name, texts := range values {
		query.Operators = append(query.Operators, Operator{Field: fieldOf(name)})
		for _, text := range texts {
			choices = append(choices, Exact{Field: fieldOf(name), Folded: Likeness(text)})
		}
	}
	query.Root = choices
	return query
}

func (p *Plan) isExactly(exact Exact, v *value) bool {
	switch {
	case !p.covers(exact.Field, v) || p.overridden(exact.Field, v):
		return false
	case exact.Verbatim != "" && !exact.Field.isPath(v.path) && (v.field != p.shape.Meaning.Columns || !exact.Field.isPath(v.path[1:])):
		return false
	case exact.Number != nil && (v.bare || v.field == p.shape.Meaning.Amount && exact.Verbatim == ""):
		number := p.numberOf(v)
		return number != nil && number.Cmp(exact.Number) == 0
	case exact.Verbatim != "":
		return unescaped(v.raw) == exact.Verbatim
	case slices.Contains(addressLists, exact.Field) && isEmail(exact.Folded):
		return Address{Email: exact.Folded}.isIn(p.text(v))
	}
	return strings.TrimSpace(p.text(v)) == exact.Folded
}

// Likeness returns what all the values that one FIELD:=VALUE finds have in common.
func Likeness(value string) string { return strings.TrimSpace(fold(value)) }

// Equals writes the condition that a field has just this value. Unless verbatim
// is set, it may leave out the second = and so also find values of the same [Likeness].
func Equals(field, value string, verbatim bool) string {
	f, operator := fieldOf(field), ":="
	if verbatim || aliases[f] != nil || slices.Contains(addressLists, f) || f == "amount" || Likeness(value) == "" {
		operator = ":=="
	}
	return WriteField(field) + operator + quote(value)
}

// WriteField spells a field's name as a query takes it before :=, :< or :>.
func WriteField(field string) string {
	if name := strings.ReplaceAll(field, " ", "_"); IsFieldName(name) {
		return name
	}
	return quote(field)
}

// quote is the inverse of parser.escaped.
func quote(text string) string {
	var quoted strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case r < ' ' || strings.ContainsRune(curlyQuotes, r):
			fmt.Fprintf(&quoted, `\u%04x`, r)
		default:
			quoted.WriteRune(r)
		}
	}
	return `"` + quoted.String() + `"`
}

// escaped takes quoted text in which \", \\ and \u201c each stand for one character.
func (p *parser) escaped() (string, error) {
	var text strings.Builder
	for at := p.at + 1; at < len(p.text); {
		switch rest := p.text[at:]; {
		case rest[0] == '"':
			p.at = at + 1
			return text.String(), nil
		case strings.HasPrefix(rest, `\"`) || strings.HasPrefix(rest, `\\`):
			text.WriteByte(rest[1])
			at += len(`\"`)
		case hexUnit(rest) != utf8.RuneError && strings.Trim(rest[2:6], "0123456789abcdefABCDEF") == "":
			text.WriteRune(hexUnit(rest))
			at += len(`\u0000`)
		default:
			text.WriteByte(rest[0])
			at++
		}
	}
	return "", p.fault(p.at, "this quote is never closed")
}
