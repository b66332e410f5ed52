package querylang

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/pkg/connector"
)

// Shape describes the records of one stream, as one reader sees them.
type Shape struct {
	// Declared lists the top-level fields that the stream is known to have.
	// An operator that names none of them is tried at every depth.
	Declared []string
	// Lexical lists the fields in which words are sought. Nil means all.
	Lexical []string
	// Shows reports whether the reader sees a top-level field. Nil means all.
	Shows func(field string) bool
	// Meaning says what the fields stand for.
	Meaning connector.Meaning
	// Time returns a record's time. It may be nil.
	Time func(object []byte) (time.Time, bool)
	// Instant reads any value as a time. It may be nil.
	Instant func(value gjson.Result) (time.Time, bool)
	// Nests reports whether a record could have a field below the top level, or one that is not declared. It may be nil.
	Nests func(Field) bool
	// Series returns a test of whether a repeating event starts in [since, until),
	// or nil for a record that does not repeat. It may itself be nil.
	Series func(object []byte) func(since, until time.Time) (bool, error)
}

// Plan is a query fitted to a Shape. It is not safe for concurrent use.
type Plan struct {
	*Query
	shape Shape
	// topLevel holds the declared fields that each operator names.
	topLevel map[Field][]string

	// overColumn holds Field.IsDerived for each operator.
	overColumn map[Field]bool
	// nested says that some operator needs the paths of values.
	nested bool

	tokens Tokenizer
	// root is the query as it applies to this shape.
	root Node
	// cuts holds the times that it names, in order.
	cuts      []time.Time
	seeksText bool
	// doubtful says that a condition other than a time may leave a record unjudged.
	doubtful bool
	// strict is set during Widened, and wider is what that has found.
	strict bool
	wider  string

	// The record under test: once it is loaded, its values lie in folded.
	object []byte
	at     time.Time
	dated  bool
	loaded bool
	// lack is what the last condition that could not be judged asked for.
	lack   string
	folded []byte
	values []value
	paths  []Field
}

type value struct {
	field, raw string
	kind       scalarKind
	bare       bool
	start, end int
	// path is kept only if some operator needs it.
	path []Field
}

// Searches reports whether words are sought in a top-level field, and so whether scores count it.
func (p *Plan) Searches(field string) bool { return p.reaches("", field) }

// reaches reports whether a leaf on f could match within a top-level field.
func (p *Plan) reaches(f Field, field string) bool {
	names := p.shape.Lexical
	if f != "" {
		names = p.topLevel[f]
	}
	return (len(names) == 0 || slices.Contains(names, field) || p.inColumns(f, field)) && p.shows(field)
}

func (p *Plan) shows(field string) bool { return p.shape.Shows == nil || p.shape.Shows(field) }

func (p *Plan) inColumns(f Field, field string) bool {
	return field == p.shape.Meaning.Columns && p.overColumn[f]
}

func (p *Plan) covers(f Field, v *value) bool {
	return p.reaches(f, v.field) && (f == "" || slices.Contains(p.topLevel[f], v.field) || f.within(v.path))
}

func (p *Plan) possible(node Node) bool {
	switch node := node.(type) {
	case And:
		return !slices.ContainsFunc(node, func(part Node) bool { return !p.possible(part) })
	case Or:
		return slices.ContainsFunc(node, p.possible)
	case Text, Phone:
		start, _ := p.locate(node, view(p.folded))
		return start >= 0
	case Builtin:
		return node.Usual == nil || p.possible(node.Own) || p.possible(node.Usual)
	}
	_, required := requiredText(node)
	return strings.Contains(view(p.folded), required)
}

// take makes an object the record under test.
func (p *Plan) take(object []byte) {
	p.object, p.loaded, p.dated = object, false, false
	if len(p.cuts) > 0 && p.shape.Time != nil {
		p.at, p.dated = p.shape.Time(object)
	}
}

// load parses the record under test, which a query of dates alone never needs.
func (p *Plan) load() {
	if p.loaded {
		return
	}
	p.loaded, p.folded, p.values, p.paths = true, p.folded[:0], p.values[:0], p.paths[:0]
	w := &p.tokens.walker
	w.reset(p.object)
	for raw, kind := w.next(); kind != endOfObject; raw, kind = w.next() {
		// The quote keeps folding from joining one value to the last.
		p.folded = append(p.folded, '"')
		v := value{field: w.path[0], raw: raw, kind: kind, bare: w.bare, start: len(p.folded)}
		p.folded = foldJSON(p.folded, raw)
		v.end = len(p.folded)
		if p.nested {
			first := len(p.paths)
			for _, name := range w.path {
				if name != "" {
					p.paths = append(p.paths, fieldOf(name))
				}
			}
			v.path = p.paths[first:]
		}
		p.values = append(p.values, v)
	}
}

// position returns where a leaf matches in a value's folded text, or -1.
func (p *Plan) position(leaf Node, v *value) int {
	var field Field
	var fits bool
	switch leaf := leaf.(type) {
	case Text:
		field, fits = leaf.Field, v.kind == textScalar
	case Phone:
		field, fits = leaf.Field, v.kind == textScalar
	case Flag:
		field, fits = leaf.Field, v.kind == boolScalar && leaf.Value == (v.raw == "true")
	case Has:
		field, fits = leaf.Field, v.raw != "" && (v.kind == textScalar || v.raw == "true") && !p.isEmbedded(leaf, v)
	case Exact:
		field, fits = leaf.Field, p.isExactly(leaf, v)
	case Amount:
		field, fits = leaf.Field, p.isWorth(leaf, v)
	case Compare:
		field, fits = leaf.Field, p.compare(leaf, v) == Hit
	case Address:
		field, fits = addressFields, p.covers(addressFields, v) && leaf.isIn(p.text(v))
	case Label:
		field, fits = labelFields, p.covers(labelFields, v) && labelName(p.text(v)) == leaf.Name
	}
	if !fits || !p.covers(field, v) {
		return -1
	}
	if p.strict && p.text(v) != "" {
		return p.locateWhole(leaf, p.text(v))
	}
	start, _ := p.locate(leaf, p.text(v))
	return start
}

// isEmbedded reports whether has:attachment is looking at a logo or a signature, which
// mail lists again in the field "embedded". A file may have the same name as one.
func (p *Plan) isEmbedded(has Has, v *value) bool {
	if has.Field != "attachment" || v.field != "attachments" || !p.shows("embedded") {
		return false
	}
	listed := map[string]int{}
	for _, other := range p.values {
		if other.raw == v.raw {
			listed[other.field]++
		}
	}
	return listed["embedded"] >= listed[v.field]
}

// text returns a value's folded text.
func (p *Plan) text(v *value) string { return view(p.folded[v.start:v.end]) }

// locate returns the first place of a leaf's text in folded text, or -1. Other leaves are at 0.
func (p *Plan) locate(leaf Node, folded string) (start, end int) {
	switch leaf := leaf.(type) {
	case Text:
		start = strings.Index(folded, leaf.Folded)
		return start, start + len(leaf.Folded)
	case Phone:
		if start = strings.Index(folded, leaf.Digits); start >= 0 {
			return start, start + len(leaf.Digits)
		}
		sought := []byte(leaf.Digits)
		eachSpacedNumber(folded, &p.tokens.digits, func(digits []byte, from, to int) {
			if start < 0 && bytes.Contains(digits, sought) {
				start, end = from, to
			}
		})
	}
	return start, end
}

// Index is an index of terms, whose sets of records have the type S.
type Index[S any] interface {
	// Lookup returns at least the records in which terms that fit these follow each
	// other directly, in a top-level field for which in is true.
	Lookup(terms []Term, in func(field string) bool) S
	// Intersect and Unite may change their arguments.
	Intersect(a, b S) S
	Unite(a, b S) S
}

// Narrow returns a set that holds every record but some that are a [Miss]. If it
// is not narrowed, that is all of them. The zero S must be the empty set.
func Narrow[S any](p *Plan, index Index[S]) (candidates S, narrowed bool) {
	return narrow(p, index, p.root)
}

func narrow[S any](p *Plan, index Index[S], node Node) (set S, narrowed bool) {
	add := func(part S, join func(a, b S) S) {
		if narrowed {
			part = join(set, part)
		}
		set, narrowed = part, true
	}
	switch node := node.(type) {
	case And:
		for _, part := range node {
			if found, ok := narrow(p, index, part); ok {
				add(found, index.Intersect)
			}
		}
	case Builtin:
		return narrow(p, index, Or{node.Own, node.Usual})
	case Or:
		if len(node) == 0 {
			return set, true
		}
		for _, part := range node {
			found, ok := narrow(p, index, part)
			if !ok {
				return found, false
			}
			add(found, index.Unite)
		}
	default:
		f, terms := leafTerms(node)
		for len(terms) > 0 {
			// A term that was cut short may be far from the next.
			n := 1 + slices.IndexFunc(terms[:len(terms)-1], func(t Term) bool { return len(t.Text) == maxPiece })
			n = cmp.Or(n, len(terms))
			add(index.Lookup(terms[:n], func(field string) bool { return p.reaches(f, field) }), index.Intersect)
			terms = terms[n:]
		}
	}
	return set, narrowed
}
