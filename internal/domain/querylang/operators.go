package querylang

import (
	"fmt"
	"strings"
	"unicode"

	"pdpp/internal/domain/figures"
)

func isKeyword(field Field) bool { return field == "has" || field == "before" || field == "after" }

// roles lists the operators that become a [Builtin].
var roles = map[Field]Role{
	"olderthan": RoleTime, "newerthan": RoleTime, "with": RoleAddresses, "in": RoleLabels, "is": RoleLabels, "larger": RoleSize, "smaller": RoleSize,
}

// quotedName reports whether the quotes that come next hold the name of a field, as in "Soll/Haben":=S.
func (p *parser) quotedName() bool {
	ahead := *p
	name, err := ahead.escaped()
	rest := p.text[ahead.at:]
	return err == nil && fieldOf(name) != "" && len(rest) > len(":=") && rest[0] == ':' && strings.Contains("=<>", rest[1:2])
}

// operator reads from the colon after a name that began at start.
func (p *parser) operator(name string, start int) (Node, error) {
	p.at++
	field := fieldOf(name)
	p.use = Operator{Field: field, Written: p.text[start:p.at], At: p.character(start)}
	for _, equals := range []string{"==", "="} {
		if value, found := strings.CutPrefix(p.text[p.at:], equals); found {
			if value == "" || value[0] == ')' || strings.TrimLeftFunc(value, unicode.IsSpace) != value {
				return nil, p.fault(start, "%s%s needs a value right after it, with no space", p.use.Written, equals)
			}
			p.at, p.equals = p.at+len(equals), equals
			break
		}
	}
	if isKeyword(field) && p.equals == "" {
		return p.keywordValue(field)
	}
	if roles[field] == "" || p.equals != "" {
		p.operators = append(p.operators, p.use)
	}
	node, err := p.one(field)
	p.equals = ""
	return node, err
}

func (p *parser) keywordValue(keyword Field) (_ Node, err error) {
	use := p.use
	start, value := p.at, p.word()
	p.at += len(value)
	if value == "" {
		if value, err = p.quoted(); err != nil {
			return nil, err
		}
	}
	p.leaves++
	if keyword == "has" {
		if !IsFieldName(value) {
			return nil, p.fault(start, "has: takes the name of a field, as in has:attachment")
		}
		use.Field, use.Written = fieldOf(value), use.Written+value
		p.operators = append(p.operators, use)
		return Has{use.Field}, nil
	}
	use.Field, use.Role = "", RoleTime
	p.operators = append(p.operators, use)
	at, _, ok := readPeriod(value, p.zone)
	if !ok {
		return nil, p.fault(start, "%.40q is not a date; put the year first, as in %s2026-03-01", value, use.Written)
	}
	return Period{Before: keyword == "before", Time: at}, nil
}

// exact reads a value after :=.
func (p *parser) exact(field Field) (_ Node, err error) {
	text, start := p.word(), p.at
	p.at += len(text)
	if text == "" {
		if text, err = p.escaped(); err != nil {
			return nil, err
		}
	}
	exact := newExact(field, text, p.equals == "==")
	if exact.Folded == "" && exact.Verbatim == "" {
		return nil, p.fault(start, "there is nothing to search for; -has:FIELD finds an empty field")
	}
	p.leaves++
	return exact, nil
}

// comparison takes the next word if it is like >100 or <=2026-03.
func (p *parser) comparison(field Field) (Node, error) {
	word, start := p.word(), p.at
	if field == "" || word == "" || word[0] != '<' && word[0] != '>' {
		return nil, nil
	}
	c := Compare{Field: field, Side: 1, Folded: fold(word)}
	if word[0] == '<' {
		c.Side = -1
	}
	var bound string
	bound, c.OrEqual = strings.CutPrefix(word[1:], "=")
	c.From, c.To, _ = readPeriod(bound, p.zone)
	if isNumeral(fold(bound)) {
		c.Number = readNumber(bound, figures.Point)
	}
	switch {
	case c.Number == nil && field == "amount":
		return nil, p.fault(start, "%.40q is not a number; write it with no space or currency, as in amount:>100 currency:EUR", bound)
	case c.Number == nil && c.From.IsZero():
		return nil, nil
	case c.Number != nil && strings.Contains(bound, ".") && readNumber(bound, figures.UnknownMark) == nil:
		p.hints = append(p.hints, fmt.Sprintf("The point in %s was read as a decimal point. Write thousands without it.", bound))
	}
	if roles[field] != "" {
		p.operators = append(p.operators, p.use)
	}
	p.at, p.leaves = p.at+len(word), p.leaves+1
	return c, nil
}

// builtin reads a value of one of the operators in roles. Whether a bad one is a
// mistake depends on the records, which may have a field of that name.
func (p *parser) builtin(at int, field Field, folded string) Node {
	node, use := Builtin{Field: field, Own: literal(field, folded)}, p.use
	use.Role = roles[field]
	wanted := ""
	switch field {
	case "olderthan", "newerthan":
		wanted = "an age; give days, months or years, as in %s30d, 6m or 7y"
		if then, ok := countBack(p.now.In(p.zone), folded); ok {
			node.Usual, p.relative = Period{Before: field == "olderthan", Time: then}, true
		}
	case "larger", "smaller":
		wanted = "a size; give bytes, K, M or G, as in %s10M"
		if bytes, ok := readSize(folded); ok {
			node.Usual = Size{Larger: field == "larger", Bytes: bytes}
		}
	case "with":
		wanted = "a whole email address or phone number, which %s needs; from: and to: take part of one"
		if address, ok := readAddress(folded); ok {
			node.Usual = address
		}
	case "in":
		node.Usual = inFolder(folded)
	case "is":
		use.State = fieldOf(folded)
		node.Usual = State{use.State}
	}
	if node.Usual == nil {
		use.Problem = p.fault(at, "%.40q is not "+wanted, folded, use.Written)
	}
	p.operators = append(p.operators, use)
	return node
}

// hintAtAmount notes an excluded word that looks like a payment as results show it.
func (p *parser) hintAtAmount(field Field, word string) {
	alone := strings.TrimSpace(p.text) == word
	if field == "" && amountsOf("", fold(word)) != nil && (alone || strings.ContainsAny(word, ".,")) {
		p.hints = append(p.hints, fmt.Sprintf("%s leaves out the records with %s. To find that amount, search for %[2]s or amount:=%[1]s.", word, word[1:]))
	}
}
