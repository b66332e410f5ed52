package querylang

import "strings"

// A phone number has at least minDigits. A run of more than maxDigits is a table.
const (
	minDigits = 7
	maxDigits = 32
	// maxGap is the most punctuation between two of its digits, as in ") - ".
	maxGap = 4
)

func inPhone(c byte) bool {
	return c == ' ' || c == '-' || c == '.' || c == '(' || c == ')' || c == '/'
}

// spacedNumber reads the digits that folded text begins with, across the
// punctuation of a phone number, into room. It returns how much text they took,
// and no digits if they are unbroken, too few or too many, or a date or an amount.
func spacedNumber(text string, room *[maxDigits]byte) (digits []byte, size int) {
	count := 0
	for i := 0; i < len(text) && i-size <= maxGap; i++ {
		if c := text[i]; isDigit(c) {
			if count < maxDigits {
				room[count] = c
			}
			count, size = count+1, i+1
		} else if !inPhone(c) {
			break
		}
	}
	if count < minDigits || count > maxDigits || count == size || isDate(text[:size]) || size == count+1 && strings.Contains(text[:size], ".") {
		return nil, size
	}
	return room[:count], size
}

func isDate(number string) bool {
	if len(number) != len("2006-01-02") {
		return false
	}
	parted := func(i, j int) bool { return number[i] == number[j] && !isDigit(number[i]) && number[i] != ' ' }
	return parted(4, 7) || parted(2, 5)
}

// eachSpacedNumber visits the digits of each such number in folded text, with its place.
func eachSpacedNumber(text string, room *[maxDigits]byte, visit func(digits []byte, start, end int)) {
	for i := 0; i < len(text); i++ {
		if isDigit(text[i]) {
			digits, size := spacedNumber(text[i:], room)
			if digits != nil {
				visit(digits, i, i+size)
			}
			i += size
		}
	}
}

// phoneDigits returns the digits to look for, if folded text is a phone number.
func phoneDigits(text string) string {
	text = strings.TrimLeft(text, "+( ")
	if text == "" || !isDigit(text[0]) {
		return ""
	}
	digits, size := spacedNumber(text, new([maxDigits]byte))
	switch {
	case size < len(text):
		return ""
	case digits != nil:
		text = string(digits)
	case size < minDigits || size > maxDigits || strings.Trim(text, "0123456789") != "":
		return ""
	}
	// A whole number's leading 0 or 00 gives way to a country code or a plus.
	const wholeNumber = 9
	if bare := strings.TrimPrefix(strings.TrimPrefix(text, "0"), "0"); len(bare) >= wholeNumber {
		return bare
	}
	return text
}

// partOfPhone reports whether a word could be one group of a phone number.
func partOfPhone(word string) bool {
	return word != "" && word[0] != '-' && strings.Trim(word, "0123456789+-./()") == "" && strings.ContainsAny(word, "0123456789") &&
		strings.Count(word, "(") == strings.Count(word, ")")
}
