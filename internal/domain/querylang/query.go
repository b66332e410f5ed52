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
	"math/big"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"pdpp/pkg/connector"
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
	// Exact holds if a whole value, or a whole member of a list, is Folded.
	Exact struct {
		Field  Field
		Folded string
		// Verbatim, if not "", is the value to the letter, and Field then has no aliases.
		Verbatim string
		// Number is the value as a number, if it is one.
		Number *big.Rat
	}
	// Amount holds if a sum of money is worth Value, or without Signed its negative.
	Amount struct {
		Field  Field
		Value  *big.Rat
		Signed bool
		// Digits are the last of its whole part, which every way of writing it keeps together.
		Digits string
	}
	// Compare holds if a number or a time lies on one side of a bound.
	Compare struct {
		Field Field
		// Side is 1 for above and -1 for below.
		Side    int
		OrEqual bool
		// Number is nil unless the bound is a number, and From is zero unless it is the period [From, To).
		Number   *big.Rat
		From, To time.Time
		// Folded is the condition as text, which is sought in values that are neither.
		Folded string
	}
	// Address holds if one of the record's parties has this whole email address, or else this phone number.
	Address struct{ Email, Phone string }
	// Label holds if the record has this whole label, spelt as labelName spells it.
	Label struct{ Name string }
	// State holds if the record is unread, starred or the like.
	State struct{ Name Field }
	// Size holds if the record has more than Bytes or, if not Larger, fewer.
	Size struct {
		Larger bool
		Bytes  int64
	}
	// Builtin is an operator such as in:, which a record's own field of that name overrides.
	Builtin struct {
		Field Field
		// Own is the condition on that field, and Usual the operator's. Usual is nil if it could not be read.
		Own, Usual Node
	}
)

func (And) node()     {}
func (Or) node()      {}
func (Not) node()     {}
func (Text) node()    {}
func (Phone) node()   {}
func (Flag) node()    {}
func (Has) node()     {}
func (Period) node()  {}
func (Exact) node()   {}
func (Amount) node()  {}
func (Compare) node() {}
func (Address) node() {}
func (Label) node()   {}
func (State) node()   {}
func (Size) node()    {}
func (Builtin) node() {}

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
	// Hints say where the query may not mean what its writer thinks.
	Hints []string
}

// Operator is one use of "NAME:" in a query.
type Operator struct {
	// Field is "" for before: and after:.
	Field Field
	// Written is the operator as it was typed, and At its first character, counted from 1.
	Written string
	At      int
	// Role is what the operator asks about in records that have no such Field.
	Role Role
	// State is the value of is:.
	State Field
	// Problem, if not nil, is why the value suits only a record's own Field.
	Problem error
}

// Role is a part of a stream's meaning.
type Role string

// The roles.
const (
	RoleTime      Role = "time"
	RoleAddresses Role = "address"
	RoleLabels    Role = "label"
	RoleSize      Role = "size"
)

// Fields returns the top-level fields that play the role.
func (r Role) Fields(m connector.Meaning) (fields []string) {
	switch r {
	case RoleTime:
		return m.Time[:min(len(m.Time), 1)]
	case RoleAddresses:
		return m.Addresses
	case RoleLabels:
		return m.Labels
	case RoleSize:
		for _, path := range m.Size {
			top, _, _ := strings.Cut(path, ".")
			fields = append(fields, top)
		}
	}
	return fields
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
		if field, isText := textField(leaf); isText && field == "" {
			_, terms := leafTerms(leaf)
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
	either := append(Or{Text{field, folded}}, amountsOf(field, folded)...)
	if digits := phoneDigits(folded); digits != "" {
		either = append(either, Phone{field, digits})
	}
	if field != "" && (folded == "true" || folded == "false") {
		either = append(either, Flag{field, folded == "true"})
	}
	if len(either) == 1 {
		return either[0]
	}
	return either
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
	case Builtin:
		parts = []Node{node.Own, node.Usual}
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
	if phone, ok := leaf.(Phone); ok {
		return phone.Field, []Term{{Text: phone.Digits}}
	}
	field, folded := requiredText(leaf)
	return field, termsOf(folded)
}

// requiredText returns folded text that every value which fits a leaf contains, or "".
func requiredText(leaf Node) (Field, string) {
	switch leaf := leaf.(type) {
	case Text:
		return leaf.Field, leaf.Folded
	case Exact:
		if leaf.Number == nil && leaf.Folded != "true" && leaf.Folded != "false" {
			return leaf.Field, leaf.Folded
		}
	case Amount:
		return leaf.Field, leaf.Digits
	case Address:
		return addressFields, leaf.Email
	case Label:
		first, _, _ := strings.Cut(leaf.Name, "-")
		return labelFields, first
	}
	return "", ""
}
