// Package money reads amounts and adds them exactly, with a total for each currency.
package money

import (
	"encoding/json"
	"maps"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/domain/figures"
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

// ParseAmount reads a number, or text such as "-42.10", "£1,850.00", "1.850,00 €" or "(8.30)".
func ParseAmount(value gjson.Result) (_ *Decimal, ok bool) {
	text := value.Str
	if value.Type == gjson.Number {
		if text = value.Raw; strings.ContainsAny(text, "eE") && !math.IsInf(value.Num, 0) {
			text = strconv.FormatFloat(value.Num, 'f', -1, 64)
		}
	}
	amount, err := figures.Point.Parse(text)
	// Only the other cells show what "80.00 CR" is the opposite of.
	if err != nil || amount.Direction != figures.Undirected {
		return nil, false
	}
	_, fraction, _ := strings.Cut(amount.Value, ".")
	d := &Decimal{places: len(fraction)}
	_, ok = d.value.SetString(amount.Value)
	return d, ok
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
