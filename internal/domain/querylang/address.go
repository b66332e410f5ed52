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

	national := withoutCountry(a)
	return b == national || b == "0"+national || b == a[len("+"):]
}

// withoutCountry drops the + and the country code, whose length its first digits give.
func withoutCountry(number string) string {
	const twoDigits = " 20 27 30 31 32 33 34 36 39 40 41 43 44 45 46 47 48 49 51 52 53 54 55 56 57 58 60 61 62 63 64 65 66 81 82 84 86 90 91 92 93 94 95 98 "
	switch {
	case number[1] == '1' || number[1] == '7':
		return number[len("+1"):]
	case strings.Contains(twoDigits, " "+number[1:3]+" "):
		return number[len("+44"):]
	}
	return number[len("+353"):]
}
