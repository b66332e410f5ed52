// Package querylang finds words and phrases among the values of a JSON object,
// whatever their case and accents.
//
// [Words] and [Parse] make a [Query]. [Query.Plan] fits it to one kind of record,
// and [Plan.Matches] alone decides what is a hit. An index of the [Tokenizer]'s
// terms can narrow the records to try, with [Narrow], and rank them with a [Scorer].
package querylang

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// The limits on a query.
const (
	MaxBytes = 1000
	MaxTerms = 32
)

// Node is a condition on a record.
type Node interface{ node() }

type (
	// And holds if all of its parts do.
	And []Node
	// Or holds if any of its parts does.
	Or []Node
	// Not holds if its part does not.
	Not struct{ Node Node }

	// Text holds if a string or a number contains Folded.
	Text struct {
		Field  Field
		Folded string
	}
	// Phone holds if a value contains Digits, however they are spaced.
	Phone struct {
		Field  Field
		Digits string
	}
	// Flag holds if the field is that boolean.
	Flag struct {
		Field Field
		Value bool
	}
	// Has holds if the field has any value but false or "".
	Has struct{ Field Field }
	// Period holds if the record's time is before Time or, if not Before, at or after it.
	Period struct {
		Before bool
		Time   time.Time
	}
)

func (And) node()    {}
func (Or) node()     {}
func (Not) node()    {}
func (Text) node()   {}
func (Phone) node()  {}
func (Flag) node()   {}
func (Has) node()    {}
func (Period) node() {}

// Query is a search that has been read. It never changes.
type Query struct {
	Root Node
	// Ranked is the terms that a score counts: those of the words and phrases
	// that are neither excluded nor tied to a field.
	Ranked []Term
	// Operators lists where the query names a field or a time.
	Operators []Operator
	// Relative says that the query counts back from the present, so its hits change as time passes.
	Relative bool
}

// Operator is one use of "NAME:" in a query.
type Operator struct {
	// Field is "" for before: and after:.
	Field Field
	// Written is the operator as it was typed, and At its first character, counted from 1.
	Written string
	At      int
}

// Words reads plain text: words that must all occur, with what is in double quotes kept together.
func Words(text string) (*Query, error) {
	if err := checkSize(text); err != nil {
		return nil, err
	}
	var all And
	count := 0
	for i, part := range strings.Split(text, `"`) {
		if i%2 == 1 {
			if phrase := strings.TrimSpace(fold(part)); phrase != "" {
				all, count = append(all, literal("", phrase)), count+1
			}
			continue
		}
		var words []string
		for word := range strings.FieldsSeq(part) {
			words = append(words, strings.Fields(fold(word))...)
		}
		for count += len(words); len(words) > 0; {
			node, taken := leadingWords("", words)
			all, words = append(all, node), words[taken:]
		}
	}
	return newQuery(all, count, nil)
}

func checkSize(text string) error {
	if len(text) > MaxBytes || !utf8.ValidString(text) {
		return fmt.Errorf("the text to search for must be UTF-8 of at most %d bytes", MaxBytes)
	}
	return nil
}

func newQuery(root Node, count int, operators []Operator) (*Query, error) {
	if count == 0 {
		return nil, errors.New("there is nothing to search for; give at least one word")
	}
	if count > MaxTerms {
		return nil, fmt.Errorf("a search takes at most %d words or phrases", MaxTerms)
	}
	q := &Query{Root: root, Operators: operators}
	eachSought(root, func(leaf Node) {
		if field, terms := leafTerms(leaf); field == "" {
			for _, term := range terms {
				if !slices.Contains(q.Ranked, term) {
					q.Ranked = append(q.Ranked, term)
				}
			}
		}
	})
	return q, nil
}

// literal is the condition for one folded word or phrase.
func literal(field Field, folded string) Node {
	text := Text{field, folded}
	if digits := phoneDigits(folded); digits != "" {
		return Or{text, Phone{field, digits}}
	}
	if field != "" && (folded == "true" || folded == "false") {
		return Or{text, Flag{field, folded == "true"}}
	}
	return text
}

// leadingWords returns the condition for the first folded word or, if they may
// be one phone number, for the first few.
func leadingWords(field Field, words []string) (_ Node, taken int) {
	for taken < len(words) && partOfPhone(words[taken]) {
		taken++
	}
	digits := phoneDigits(strings.Join(words[:taken], " "))
	if taken < 2 || digits == "" {
		return literal(field, words[0]), 1
	}
	var apart And
	for _, word := range words[:taken] {
		apart = append(apart, literal(field, word))
	}
	return Or{apart, Phone{field, digits}}, taken
}

// eachLeaf visits all the leaves.
func eachLeaf(node Node, visit func(leaf Node)) {
	var parts []Node
	switch node := node.(type) {
	case And:
		parts = node
	case Or:
		parts = node
	case Not:
		parts = []Node{node.Node}
	default:
		visit(node)
	}
	for _, part := range parts {
		eachLeaf(part, visit)
	}
}

// eachSought visits the leaves that are not excluded.
func eachSought(node Node, visit func(leaf Node)) {
	var parts []Node
	switch node := node.(type) {
	case And:
		parts = node
	case Or:
		parts = node
	case Not:
	default:
		visit(node)
	}
	for _, part := range parts {
		eachSought(part, visit)
	}
}

func leafTerms(leaf Node) (Field, []Term) {
	switch leaf := leaf.(type) {
	case Text:
		return leaf.Field, termsOf(leaf.Folded)
	case Phone:
		return leaf.Field, []Term{{Text: leaf.Digits}}
	}
	return "", nil
}
