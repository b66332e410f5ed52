package querylang

import (
	"slices"
	"time"

	"pdpp/pkg/connector"
)

// never is the condition that no record meets.
var never = Or{}

// Plan fits the query to one kind of record.
func (q *Query) Plan(shape Shape) *Plan {
	m := shape.Meaning
	p := &Plan{Query: q, shape: shape, overColumn: map[Field]bool{}}
	p.topLevel = map[Field][]string{addressFields: m.Addresses, labelFields: m.Labels}
	for _, field := range []string{m.Amount, m.Columns} {
		if field != "" {
			p.topLevel[amountFields] = append(p.topLevel[amountFields], field)
		}
	}

	for _, operator := range q.Operators {
		if f := operator.Field; f != "" {
			p.topLevel[f] = slices.DeleteFunc(slices.Clone(shape.Declared), func(name string) bool { return !f.NamesIn(m, name) })
			p.overColumn[f] = f.IsDerived(m)
			p.nested = p.nested || p.overColumn[f] || len(p.topLevel[f]) == 0 && (operator.Role == "" || p.nests(f))
		}
	}
	p.root = p.fit(q.Root)
	eachLeaf(p.root, func(leaf Node) {
		switch leaf := leaf.(type) {
		case Period:
			p.cuts = append(p.cuts, leaf.Time)
		case Exact:
			p.nested = p.nested || leaf.Verbatim != ""
		case Compare, Size, State, nil:
			p.doubtful = true
		}
		_, terms := leafTerms(leaf)
		_, isText := textField(leaf)
		p.seeksText = p.seeksText || isText || len(terms) > 0
	})
	slices.SortFunc(p.cuts, time.Time.Compare)
	return p
}

// Doubts reports whether a record could be [Unjudged] for want of a time, and whether for any other reason.
func (p *Plan) Doubts() (time, other bool) {
	return len(p.cuts) > 0, p.doubtful || len(p.cuts) > 0 && p.shape.Series != nil
}

func (p *Plan) nests(f Field) bool { return p.shape.Nests != nil && p.shape.Nests(f) }

// fit settles all that the shape alone decides.
func (p *Plan) fit(node Node) Node {
	m := p.shape.Meaning
	switch node := node.(type) {
	case And:
		return And(p.fitAll(node))
	case Or:
		return Or(p.fitAll(node))
	case Not:
		return Not{p.fit(node.Node)}
	case Builtin:
		switch {
		case len(p.topLevel[node.Field]) > 0:
			return p.fit(node.Own)
		case p.nests(node.Field):
			return Builtin{node.Field, p.fit(node.Own), p.fit(node.Usual)}
		}
		return p.fit(node.Usual)
	case Amount:
		return unlessNone(node, node.Field != amountFields || len(p.topLevel[amountFields]) > 0)
	case Compare:
		return unlessNone(node, len(p.topLevel[node.Field]) > 0 || p.shape.Nests == nil || p.nests(node.Field))
	case Address:
		return unlessNone(node, len(m.Addresses) > 0)
	case Label:
		if node.Name == "anywhere" {
			return unlessNone(And{}, m.Kind == connector.KindMessage)
		}
		return unlessNone(node, len(m.Labels) > 0)
	case Size:
		return unlessNone(node, len(m.Size) > 0)
	case State:
		return unlessNone(node, m.Kind == connector.KindMessage || len(m.Labels) > 0 || slices.ContainsFunc(p.shape.Declared, node.Name.IsFlag))
	}
	return node
}

func (p *Plan) fitAll(nodes []Node) (fitted []Node) {
	for _, node := range nodes {
		fitted = append(fitted, p.fit(node))
	}
	return fitted
}

// unlessNone returns a condition if the records have the thing that it asks about.
func unlessNone(node Node, have bool) Node {
	if !have {
		return never
	}
	return node
}
