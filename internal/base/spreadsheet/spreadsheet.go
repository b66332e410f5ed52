// Package spreadsheet keeps text from being run by the program that opens a CSV file.
package spreadsheet

import (
	"strings"

	"pdpp/internal/base/lazyre"
)

// plainNumber allows a currency's sign, but no letters, which could name a cell or a function.
var plainNumber = lazyre.New(`^-(\p{Sc}\pZ?)?[0-9]+([.,\pZ][0-9]+)*(\pZ?\p{Sc})?$`)

// Text puts an apostrophe before text that a spreadsheet would run
// as a formula. A negative number is not one, and stays a number.
func Text(text string) string {
	rest := strings.TrimLeft(text, " \n")
	if rest == "" || !strings.ContainsRune("=+-@\t\r＝＋－＠", []rune(rest[:min(len(rest), 4)])[0]) || plainNumber().MatchString(text) {
		return text
	}
	return "'" + text
}
