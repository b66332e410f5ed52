package querylang

import (
	"slices"
	"time"
)

// Verdict is what a query makes of a record.
type Verdict uint8

const (
	// Miss is a record that does not match.
	Miss Verdict = iota
	// Unjudged is one whose fate hangs on a time, an amount or a size that it lacks.
	// Excluding a condition does not settle it.
	Unjudged
	// Partial is a series of events that matches by some of its occurrences and not by others.
	Partial
	// Hit is a record that matches.
	Hit
)

// Matches reports whether a search finds the record.
func (v Verdict) Matches() bool { return v >= Partial }

func verdictOf(holds bool) Verdict {
	if holds {
		return Hit
	}
	return Miss
}

// Matches reports whether a search finds a JSON object. The names of its members do not count as text.
func (p *Plan) Matches(object []byte) bool { return p.Judge(object).Matches() }

// Judge tests a JSON object.
func (p *Plan) Judge(object []byte) Verdict {
	// Most records end here, after one pass that does not parse them.
	if p.seeksText {
		p.folded = foldJSON(p.folded[:0], view(object))
		if !p.possible(p.root) {
			return Miss
		}
	}
	p.take(object)
	if len(p.cuts) > 0 && p.shape.Series != nil {
		if occurs := p.shape.Series(object); occurs != nil {
			return p.judgeSeries(occurs)
		}
	}
	return p.judge(p.root)
}

// Lack names what the last record that was Unjudged has none of, such as "date".
func (p *Plan) Lack() string { return p.lack }

func (p *Plan) lacks(what string) Verdict {
	p.lack = what
	return Unjudged
}

// has reports whether the loaded record has a field, even an empty one.
func (p *Plan) has(f Field) bool {
	return slices.ContainsFunc(p.values, func(v value) bool { return p.covers(f, &v) })
}

// Holder returns a test of whether a record has the field that one of the query's operators names.
func (p *Plan) Holder(f Field) func(object []byte) bool {
	return func(object []byte) bool {
		p.take(object)
		p.load()
		return p.has(f)
	}
}

// judgeSeries tries one occurrence from each stretch between the query's times,
// so that after: and before: must hold of the same occurrence.
func (p *Plan) judgeSeries(occurs func(since, until time.Time) (bool, error)) Verdict {
	// The calendar repeats in 400 years, so a rule that is silent for so long has ended.
	end := p.cuts[len(p.cuts)-1].AddDate(400, 0, 0)
	if last := time.Date(9998, 1, 1, 0, 0, 0, 0, time.UTC); end.After(last) {
		end = last
	}
	var since time.Time
	var found [Hit + 1]bool
	unsure := false
	for _, until := range slices.Concat(p.cuts, []time.Time{end}) {
		p.at, p.dated = since, true
		verdict := p.judge(p.root)
		switch happens, err := occurs(since, until); {
		case happens:
			found[verdict] = true
		case err != nil:
			p.lack = "rule that can be followed"
			unsure = unsure || verdict != Hit
			found[Unjudged] = found[Unjudged] || verdict != Miss
		}
		since = until
	}
	switch {
	case found[Hit] && (found[Miss] || unsure):
		return Partial
	case found[Hit]:
		return Hit
	case found[Unjudged]:
		return Unjudged
	case found[Miss]:
		return Miss
	}
	// Every occurrence has been removed, which leaves the time of its start.
	p.at, p.dated = p.shape.Time(p.object)
	return p.judge(p.root)
}

// judge follows three-valued logic, and never returns Partial.
func (p *Plan) judge(node Node) Verdict {
	switch node := node.(type) {
	case And:
		verdict := Hit
		for i := 0; i < len(node) && verdict != Miss; i++ {
			verdict = min(verdict, p.judge(node[i]))
		}
		return verdict
	case Or:
		verdict := Miss
		for i := 0; i < len(node) && verdict != Hit; i++ {
			verdict = max(verdict, p.judge(node[i]))
		}
		return verdict
	case Not:
		if verdict := p.judge(node.Node); verdict != Unjudged {
			return verdictOf(verdict == Miss)
		}
		return Unjudged
	case Period:
		if !p.dated {
			return p.lacks("date")
		}
		return verdictOf(p.at.Before(node.Time) == node.Before)
	case Size:
		return p.judgeSize(node)
	case nil:
		return p.lacks("such field")
	}
	p.load()
	switch node := node.(type) {
	case Builtin:
		if p.has(node.Field) {
			return p.judge(node.Own)
		}
		return p.judge(node.Usual)
	case Compare:
		return p.judgeCompare(node)
	case State:
		return p.judgeState(node)
	}
	for i := range p.values {
		if p.position(node, &p.values[i]) >= 0 {
			return Hit
		}
	}
	return Miss
}
