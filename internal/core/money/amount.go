// Package money reads amounts and adds them exactly, with a total for each currency.
package money

import (
	"cmp"
	"encoding/json"
	"maps"
	"math"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"github.com/tidwall/gjson"

	"pdpp/pkg/api"
)

// Decimal is an exact number, and how many decimal places it was written with.
type Decimal struct {
	value  big.Rat
	places int
}

func (d *Decimal) Add(other *Decimal) {
	d.value.Add(&d.value, &other.value)
	d.places = max(d.places, other.places)
}

func (d *Decimal) String() string { return d.value.FloatString(d.places) }

// amountForms capture the whole part and the fraction, as statements write them.
var amountForms = sync.OnceValue(func() []*regexp.Regexp {
	return []*regexp.Regexp{
		regexp.MustCompile(`^(\d+)(?:\.(\d+))?$`),
		regexp.MustCompile(`^([1-9]\d{0,2}(?:,\d\d)*(?:,\d{3})+)(?:\.(\d+))?$`),
		regexp.MustCompile(`^(\d+|[1-9]\d{0,2}(?:\.\d{3})+),(\d+)$`),
		regexp.MustCompile(`^()\.(\d+)$`),
	}
})

// ParseAmount reads a number, or text such as "-42.10", "£1,850.00", "1.850,00 €" or "(8.30)".
func ParseAmount(value gjson.Result) (_ *Decimal, ok bool) {
	const longest = 400 // more than any float64 takes
	text := value.Str
	if value.Type == gjson.Number {
		if text = value.Raw; strings.ContainsAny(text, "eE") && !math.IsInf(value.Num, 0) {
			text = strconv.FormatFloat(value.Num, 'f', -1, 64)
		}
	}
	if len(text) > longest {
		return nil, false
	}
	text = strings.Map(func(r rune) rune {
		switch {
		case r == '−':
			return '-'
		case unicode.IsSpace(r) || unicode.Is(unicode.Sc, r) || r == '\'' || r == '’':
			return -1
		}
		return r
	}, text)
	sign := ""
	for _, around := range [][2]string{{"-", ""}, {"", "-"}, {"(", ")"}} {
		if sign == "" && len(text) > 1 && strings.HasPrefix(text, around[0]) && strings.HasSuffix(text, around[1]) {
			sign, text = "-", text[len(around[0]):len(text)-len(around[1])]
		}
	}
	for _, form := range amountForms() {
		if parts := form.FindStringSubmatch(strings.TrimPrefix(text, "+")); parts != nil {
			whole := strings.ReplaceAll(strings.ReplaceAll(parts[1], ",", ""), ".", "")
			d := &Decimal{places: len(parts[2])}
			_, ok = d.value.SetString(sign + cmp.Or(whole, "0") + "." + parts[2] + "0")
			return d, ok
		}
	}
	return nil, false
}

// Sums keeps a total for each currency.
type Sums map[string]*Decimal

func (s *Sums) Add(currency string, amount *Decimal) {
	if *s == nil {
		*s = Sums{}
	}
	if (*s)[currency] == nil {
		(*s)[strings.Clone(currency)] = &Decimal{}
	}
	(*s)[currency].Add(amount)
}

// Size is for ordering only: it pays no heed to signs or rates of exchange.
func (s Sums) Size() (Size float64) {
	for _, total := range s {
		value, _ := total.value.Float64()
		Size = max(Size, math.Abs(value))
	}
	return Size
}

func (s Sums) List() (List []api.Sum) {
	for _, currency := range slices.Sorted(maps.Keys(s)) {
		List = append(List, api.Sum{Value: json.Number(s[currency].String()), Currency: currency})
	}
	return List
}

func CurrencyOf(value gjson.Result) string {
	const longest = 12
	if len(value.Str) <= longest {
		return value.Str
	}
	return ""
}
