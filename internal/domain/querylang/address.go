package querylang

import (
	"bytes"
	"slices"
	"strings"
)

func isEmail(text string) bool {
	user, domain, _ := strings.Cut(text, "@")
	return user != "" && domain != "" && !strings.ContainsAny(text, " <>,;") && !strings.Contains(domain, "@")
}

// readAddress reads the folded value of with:.
func readAddress(folded string) (_ Address, ok bool) {
	if email := strings.Trim(strings.TrimPrefix(folded, "mailto:"), "<>"); isEmail(email) {
		return Address{Email: email}, true
	}
	phone := wholePhone(folded)
	return Address{Phone: phone}, phone != ""
}

// isIn reports whether folded text holds the address, and not just a longer one that contains it.
func (a Address) isIn(text string) bool {
	if a.Email == "" {
		return samePhone(a.Phone, wholePhone(text)) || slices.ContainsFunc(addressesIn(text), func(part string) bool {
			return samePhone(a.Phone, wholePhone(part))
		})
	}
	return strings.Contains(text, a.Email) && slices.ContainsFunc(addressesIn(text), func(part string) bool {
		return slices.ContainsFunc(strings.Fields(part), func(word string) bool { return strings.Trim(word, "'()[]") == a.Email })
	})
}

func addressesIn(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(`<>,;:"`, r) })
}

// wholePhone returns the digits of text that is one phone number, after a + if it has a country code.
func wholePhone(text string) string {
	text = strings.TrimSpace(text)
	if strings.HasPrefix(text, "+") {
		text = strings.Replace(text, "(0)", "", 1)
	}
	var digits []byte
	for _, c := range []byte(strings.TrimPrefix(text, "+")) {
		if isDigit(c) {
			digits = append(digits, c)
		} else if !inPhone(c) {
			return ""
		}
	}
	switch {
	case len(digits) < minDigits || len(digits) > maxDigits:
		return ""
	case text[0] == '+':
		return "+" + string(digits)
	case bytes.HasPrefix(digits, []byte("00")):
		return "+" + string(digits[2:])
	}
	return string(digits)
}

// samePhone lets one of two numbers lack the other's country code.
func samePhone(a, b string) bool {
	if a == "" || b == "" || a[0] == '+' == (b[0] == '+') {
		return a == b
	}
	if b[0] == '+' {
		a, b = b, a
	}
	const longestCode, shortestNational = len("+353"), 8
	national := strings.TrimPrefix(b, "0")
	code, fits := strings.CutSuffix(a, national)
	// Numbers under +1 and +7 have ten digits, so there a longer "code" is an area's.
	if a[1] == '1' || a[1] == '7' {
		return fits && len(code) <= len("+1")
	}
	return fits && len(code) <= longestCode && len(national) >= shortestNational
}
