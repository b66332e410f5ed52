package querylang

import (
	"cmp"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/tidwall/gjson"

	"pdpp/internal/domain/figures"
)

// readNumber reads a number as it is typed or stored, settling 1.850 by mark.
func readNumber(text string, mark figures.Mark) *big.Rat {
	amount, err := mark.Parse(text)
	if err != nil {
		return nil
	}
	number, _ := new(big.Rat).SetString(amount.Value)
	return number
}

// isNumeral reports whether text has nothing but what a number is written with.
func isNumeral(text string) bool {
	return text != "" && strings.Trim(text, "0123456789.,' +-") == "" && !strings.ContainsFunc(text, unicode.IsLetter)
}

// amountsOf returns a condition for each sum of money that a folded word may be.
func amountsOf(field Field, folded string) (either []Node) {
	text := strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Sc, r) {
			return -1
		}
		return r
	}, folded)
	// A leading zero makes it a code.
	if !isNumeral(text) || len(text) > 1 && text[0] == '0' && isDigit(text[1]) {
		return nil
	}
	for _, mark := range []figures.Mark{figures.Point, figures.Comma} {
		value := readNumber(text, mark)
		if value == nil || len(either) > 0 && either[0].(Amount).Value.Cmp(value) == 0 {
			continue
		}
		whole := strings.TrimLeft(new(big.Int).Quo(value.Num(), value.Denom()).String(), "-0")
		either = append(either, Amount{cmp.Or(field, amountFields), value, strings.ContainsAny(text, "+-"), whole[max(len(whole)-3, 0):]})
	}
	return either
}

// numberOf reads a value. A table's cell is as its maker wrote it, so 1.850 there is no number that can be trusted.
func (p *Plan) numberOf(v *value) *big.Rat {
	const longestExponent = len("e+308")
	switch exponent := strings.IndexAny(v.raw, "eE"); {
	case v.kind != textScalar || len(v.raw) > 100:
		return nil
	case v.bare && (exponent < 0 || len(v.raw)-exponent <= longestExponent):
		number, _ := new(big.Rat).SetString(v.raw)
		return number
	case v.field == p.shape.Meaning.Columns:
		return readNumber(unescaped(v.raw), figures.UnknownMark)
	}
	return readNumber(unescaped(v.raw), figures.Point)
}

func (p *Plan) isWorth(amount Amount, v *value) bool {
	if !p.covers(amount.Field, v) || !strings.Contains(p.text(v), amount.Digits) {
		return false
	}
	number := p.numberOf(v)
	if number != nil && !amount.Signed {
		number.Abs(number)
	}
	return number != nil && number.Cmp(amount.Value) == 0
}

// overridden reports whether a value is a cell from which the record's field of the same name was read.
func (p *Plan) overridden(f Field, v *value) bool {
	return p.inColumns(f, v.field) && slices.ContainsFunc(p.values, func(other value) bool { return slices.Contains(p.topLevel[f], other.field) })
}

// hasReading reports whether a value is a cell whose connector has noted what it stands for.
func (p *Plan) hasReading(f Field, v *value) bool {
	m := p.shape.Meaning
	return v.field == m.Columns && slices.ContainsFunc(p.values, func(other value) bool { return other.field == m.Readings && p.covers(f, &other) })
}

// compare judges one value.
func (p *Plan) compare(c Compare, v *value) Verdict {
	if v.raw == "" || !p.covers(c.Field, v) || p.overridden(c.Field, v) || p.hasReading(c.Field, v) {
		return Miss
	}
	if c.Number != nil {
		if number := p.numberOf(v); number != nil {
			side := number.Cmp(c.Number)
			return verdictOf(side == c.Side || side == 0 && c.OrEqual)
		}
	}
	if at, known := p.instantOf(v); known && !c.From.IsZero() {
		side := 0
		if at.Before(c.From) {
			side = -1
		} else if !at.Before(c.To) {
			side = 1
		}
		return verdictOf(side == c.Side || side == 0 && c.OrEqual)
	}
	if strings.Contains(p.text(v), c.Folded) {
		return Hit
	}
	return Unjudged
}

func (p *Plan) instantOf(v *value) (time.Time, bool) {
	switch {
	case p.shape.Instant == nil || len(v.raw) > figures.LongestDate:
		return time.Time{}, false
	case v.bare:
		return p.shape.Instant(gjson.Parse(v.raw))
	}
	return p.shape.Instant(gjson.Result{Type: gjson.String, Str: unescaped(v.raw)})
}

// judgeCompare leaves a record unjudged if its value cannot be read, or if it lacks a field that its stream declares.
func (p *Plan) judgeCompare(c Compare) Verdict {
	verdict, valued := Miss, false
	for i := range p.values {
		v := &p.values[i]
		verdict, valued = max(verdict, p.compare(c, v)), valued || v.raw != "" && p.covers(c.Field, v)
	}
	if verdict == Unjudged || !valued && len(p.topLevel[c.Field]) > 0 {
		return p.lacks("readable " + cmp.Or(cmp.Or(p.topLevel[c.Field]...), string(c.Field)))
	}
	return verdict
}

func (p *Plan) judgeSize(size Size) Verdict {
	for _, path := range p.shape.Meaning.Size {
		field, _, _ := strings.Cut(path, ".")
		if bytes := gjson.GetBytes(p.object, path); bytes.Type == gjson.Number && p.shows(field) {
			return verdictOf(bytes.Int() != size.Bytes && bytes.Int() > size.Bytes == size.Larger)
		}
	}
	return p.lacks("size")
}

// readSize reads 500, 200K, 1.5M or 2GB, where a K is 1,024 bytes.
func readSize(folded string) (bytes int64, ok bool) {
	unit := strings.TrimLeft(folded, "0123456789.")
	count, err := strconv.ParseFloat(strings.TrimSuffix(folded, unit), 64)
	power := slices.Index([]string{"", "k", "m", "g"}, strings.TrimSuffix(strings.TrimSuffix(unit, "ib"), "b"))
	if err != nil || power < 0 {
		return 0, false
	}
	size := math.Ldexp(count, 10*power)
	return int64(size), size < 1<<60
}
