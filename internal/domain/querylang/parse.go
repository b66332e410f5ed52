package querylang

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// SyntaxError says what is wrong with a query, and at which character, counted from 1.
type SyntaxError struct {
	At      int
	Problem string
}

func (e *SyntaxError) Error() string { return fmt.Sprintf("at character %d, %s", e.At, e.Problem) }

// Parse reads the query syntax, in which OR binds more tightly than a space:
//
//	all     = any { [ "AND" ] any }
//	any     = one { "OR" one }
//	one     = "-" one | "(" all ")" | NAME ":" [ "=" | "==" ] one | NAME ":" SIGN WORD | PHRASE | WORD
//
// A date in before: or after: begins at midnight in zone.
func Parse(text string, zone *time.Location) (*Query, error) { return ParseAt(text, zone, time.Now()) }

// ParseAt is Parse with the time from which older_than: and newer_than: count back.
func ParseAt(text string, zone *time.Location, now time.Time) (*Query, error) {
	if err := checkSize(text); err != nil {
		return nil, err
	}
	// Phones and word processors curl quotes as they are typed.
	p := &parser{text: strings.NewReplacer("“", `"`, "”", `"`, "„", `"`).Replace(text), zone: zone, now: now}
	root, err := p.all("")
	if err != nil {
		return nil, err
	}
	if p.rest() != "" {
		return nil, p.fault(p.at, "this ) closes nothing; remove it, or put the text in double quotes")
	}
	query, err := newQuery(root, p.leaves, p.operators)
	if err == nil {
		query.Relative, query.Hints = p.relative, p.hints
	}
	return query, err
}

// curlyQuotes are those that Parse straightens.
const curlyQuotes = "“”„"

type parser struct {
	text      string
	at        int
	zone      *time.Location
	now       time.Time
	relative  bool
	leaves    int
	operators []Operator
	hints     []string
	// use is the operator whose value is being read, and equals the "=" or "==" after its colon.
	use    Operator
	equals string
}

func (p *parser) character(at int) int { return utf8.RuneCountInString(p.text[:at]) + 1 }

func (p *parser) fault(at int, format string, args ...any) error {
	return &SyntaxError{At: p.character(at), Problem: fmt.Sprintf(format, args...)}
}

// rest passes over white space, and returns what follows.
func (p *parser) rest() string {
	rest := strings.TrimLeftFunc(p.text[p.at:], unicode.IsSpace)
	p.at = len(p.text) - len(rest)
	return rest
}

// word returns the next word without taking it. It keeps the brackets that it opens itself, as in f(x).
func (p *parser) word() string {
	rest, open := p.rest(), 0
	for i, r := range rest {
		switch {
		case r == '(':
			open++
		case r == ')' && open > 0:
			open--
		case r == ')' || r == '"' || unicode.IsSpace(r):
			return rest[:i]
		}
	}
	return rest
}

func (p *parser) ended() bool { return p.rest() == "" || p.text[p.at] == ')' }

// keyword takes AND or OR, which needs something after it.
func (p *parser) keyword(name string) (found bool, err error) {
	if p.word() != name {
		return false, nil
	}
	at := p.at
	p.at += len(name)
	if p.ended() {
		return false, p.fault(at, "%s needs something after it", name)
	}
	return true, nil
}

func (p *parser) all(field Field) (Node, error) {
	var all And
	for !p.ended() {
		var either Or
		for more := true; more; {
			node, err := p.one(field)
			if err == nil {
				more, err = p.keyword("OR")
			}
			if err != nil {
				return nil, err
			}
			either = append(either, node)
		}
		if len(either) == 1 {
			all = append(all, either[0])
		} else {
			all = append(all, either)
		}
		if _, err := p.keyword("AND"); err != nil {
			return nil, err
		}
	}
	if len(all) == 1 {
		return all[0], nil
	}
	return all, nil
}

func (p *parser) one(field Field) (Node, error) {
	word := p.word()
	start, rest := p.at, p.text[p.at:]
	if p.equals != "" && rest[0] != '(' {
		return p.exact(field)
	}
	if node, err := p.comparison(field); node != nil || err != nil {
		return node, err
	}
	if node := p.phone(field); node != nil {
		return node, nil
	}
	switch {
	case word == "OR" || word == "AND":
		return nil, p.fault(start, "%s needs something before it; to find the word itself, write it in lower case", word)
	case rest[0] == '"' && field == "" && p.quotedName():
		name, _ := p.escaped() // quotedName has read it
		return p.operator(name, start)
	case rest[0] == '"':
		return p.phrase(field)
	case rest[0] == '(':
		return p.group(field)
	case rest[0] == '-' && (len(word) > 1 || strings.HasPrefix(rest, `-"`)) && !p.follows(':') && !strings.HasPrefix(rest, "--"):
		p.at++
		p.hintAtAmount(field, word)
		node, err := p.one(field)
		return Not{node}, err
	}
	if name, value, ok := strings.Cut(word, ":"); ok && field == "" && IsFieldName(name) && !strings.HasPrefix(value, "/") && !strings.HasPrefix(value, ":") {
		if value != "" || strings.HasPrefix(rest[len(word):], `"`) {
			p.at += len(name)
			return p.operator(name, start)
		}
		// "Re: lunch" is text, but "from: ines" is a slip.
		if _, known := aliases[fieldOf(name)]; known || isKeyword(fieldOf(name)) || slices.Contains([]Field{"olderthan", "newerthan"}, fieldOf(name)) {
			return nil, p.fault(start, "%s needs a value right after the colon, with no space", word)
		}
	}
	p.at += len(word)
	return p.leaf(start, field, word)
}

func (p *parser) follows(c byte) bool { return p.at > 0 && p.text[p.at-1] == c }

func (p *parser) leaf(at int, field Field, text string) (Node, error) {
	folded := strings.TrimSpace(fold(text))
	if folded == "" {
		return nil, p.fault(at, "there is nothing to search for")
	}
	p.leaves++
	if roles[field] != "" {
		return p.builtin(at, field, folded), nil
	}
	return literal(field, folded), nil
}

// phone takes the next words if they make one phone number.
func (p *parser) phone(field Field) Node {
	start := p.at
	var words []string
	for word := p.word(); partOfPhone(fold(word)); word = p.word() {
		words, p.at = append(words, fold(word)), p.at+len(word)
	}
	if field == "with" && len(words) > 0 {
		node, _ := p.leaf(start, field, strings.Join(words, " ")) // it has digits
		return node
	}
	if roles[field] != "" {
		p.at = start
		return nil
	}
	// An excluded word, or a field's value, ends at a space.
	single := start > 0 && (p.text[start-1] == '-' || p.text[start-1] == ':')
	if len(words) > 1 && !single {
		if node, taken := leadingWords(field, words); taken > 1 {
			p.leaves += taken
			return node
		}
	}
	p.at = start
	if len(words) > 0 && phoneDigits(words[0]) != "" {
		p.at, p.leaves = start+len(p.word()), p.leaves+1
		return literal(field, words[0])
	}
	return nil
}

func (p *parser) quoted() (string, error) {
	text, _, closed := strings.Cut(p.text[p.at+1:], `"`)
	if !closed {
		return "", p.fault(p.at, "this quote is never closed")
	}
	p.at += len(text) + len(`""`)
	return text, nil
}

func (p *parser) phrase(field Field) (Node, error) {
	start := p.at
	text, err := p.quoted()
	if err != nil {
		return nil, err
	}
	return p.leaf(start, field, text)
}

func (p *parser) group(field Field) (Node, error) {
	start := p.at
	p.at++
	if p.ended() && p.rest() != "" {
		return nil, p.fault(start, "these brackets are empty")
	}
	node, err := p.all(field)
	if err != nil {
		return nil, err
	}
	if p.rest() == "" {
		return nil, p.fault(start, "this ( is never closed")
	}
	p.at++
	return node, nil
}
