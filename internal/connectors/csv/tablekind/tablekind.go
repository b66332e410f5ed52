// Package tablekind recognises tables.
package tablekind

import (
	"strings"

	"pdpp/internal/domain/filekind"
)

// Reader is the connector's key.
const Reader filekind.Reader = "csv"

// The kinds of file.
var (
	Table    = filekind.ReadBy(Reader, "a table")
	Workbook = filekind.ReadBy(Reader, "a spreadsheet (xlsx)")
)

// Format describes tables.
var Format = filekind.Format{Reader: Reader, Title: "Table", Rank: 6, Rules: []filekind.Rule{
	{Stage: filekind.ByDocument, Kind: Workbook, Match: func(s filekind.Sample) bool { return s.Document == "xlsx" }},
	{Stage: filekind.ByName, Kind: Table, Match: func(s filekind.Sample) bool {
		return s.Named(".csv", ".tsv", ".tab") || s.Named("", ".txt", ".dat", ".xls") && isDelimited(s.Text)
	}},
}}

// isDelimited reports whether most lines have the same two or more separators.
func isDelimited(text string) bool {
	lines := strings.FieldsFunc(text, func(r rune) bool { return r == '\r' || r == '\n' })
	for _, separator := range []string{"\t", ";", ",", "|"} {
		alike := map[int]int{}
		for _, line := range lines {
			n := strings.Count(line, separator)
			if alike[n]++; n >= 2 && alike[n] >= 2 && alike[n]*3 >= len(lines)*2 {
				return true
			}
		}
	}
	return false
}
