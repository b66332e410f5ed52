package match

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
)

// Payment is what tells one movement of money from another, in any format.
type Payment struct {
	// Date is a day such as 2026-03-02, and Amount is spelt in one way.
	Account, Date, Amount, Payee string
}

func (p Payment) String() string {
	return strings.TrimSpace(fmt.Sprintf("%s %s %.60s", p.Date, p.Amount, p.Payee))
}

// maxDrift is how many days a bank moves a payment when it books it.
const maxDrift = 5

// AreClose reports whether two days could be those of one payment.
func AreClose(a, b string) bool {
	first, _ := time.Parse(time.DateOnly, a) // both are days
	second, _ := time.Parse(time.DateOnly, b)
	return first.Sub(second).Abs() <= maxDrift*24*time.Hour
}

// AreAlike reports whether two texts could name one party: most words of the shorter begin a word of the other.
func AreAlike(a, b string) bool {
	words := func(text string) []string {
		return strings.FieldsFunc(strings.ToLower(text[:min(len(text), 200)]), func(r rune) bool { return !unicode.IsLetter(r) })
	}
	short, long := words(a), words(b)
	if len(short) > len(long) {
		short, long = long, short
	}
	shared := 0
	for _, word := range short {
		if slices.ContainsFunc(long, func(other string) bool {
			return strings.HasPrefix(other, word) || len(other) > 3 && strings.HasPrefix(word, other)
		}) {
			shared++
		}
	}
	return len(short) == 0 || shared*3 > len(short)*2
}

// Period is the days that a download covers.
type Period struct{ First, Last string }

// Add widens the period to a day, unless that is "".
func (p *Period) Add(day string) {
	if day != "" && (p.First == "" || day < p.First) {
		p.First = day
	}
	p.Last = max(p.Last, day)
}

// Holds reports whether a day lies in the period.
func (p Period) Holds(day string) bool { return day != "" && day >= p.First && day <= p.Last }

// Missing holds the earlier payments that a download lacks although it covers their
// days. One of its new payments may be such a payment, changed.
type Missing map[string][]Payment

// Add notes an earlier payment.
func (m Missing) Add(p Payment) { m[p.Date] = append(m[p.Date], p) }

// Take removes and returns an earlier payment that agrees with p in two of day, amount and payee.
func (m Missing) Take(p Payment) (earlier Payment, found bool) {
	day, err := time.Parse(time.DateOnly, p.Date)
	if err != nil || len(m) == 0 || p.Amount == "" {
		return Payment{}, false
	}
	most, where := 1, 0
	for drift := -maxDrift; drift <= maxDrift; drift++ {
		others := m[day.AddDate(0, 0, drift).Format(time.DateOnly)]
		for i, other := range others[:min(len(others), maxTried)] {
			if agreed := p.agreement(other); agreed > most {
				earlier, most, where = other, agreed, i
			}
		}
	}
	if most < 2 {
		return Payment{}, false
	}
	m[earlier.Date] = slices.Delete(m[earlier.Date], where, where+1)
	return earlier, true
}

func (p Payment) agreement(other Payment) (agreed int) {
	if p.Account != other.Account && p.Account != "" && other.Account != "" || p.Date != other.Date && p.Amount != other.Amount {
		return 0
	}
	for _, same := range []bool{p.Date == other.Date, p.Amount == other.Amount, p.Payee != "" && other.Payee != "" && AreAlike(p.Payee, other.Payee)} {
		if same {
			agreed++
		}
	}
	return agreed
}

// LikelyRepeat is the reason of the note that [Repeat] words.
const LikelyRepeat = "likely_repeat"

// Repeat words the note about a new payment that may be an earlier one.
func Repeat(fresh, earlier Payment) string {
	return fmt.Sprintf("%q is likely a repeat of the earlier %q, changed; both are kept, so delete one if they are the same payment", fresh, earlier)
}
