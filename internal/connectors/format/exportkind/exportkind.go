// Package exportkind recognises pdpp's own exports.
package exportkind

import "pdpp/internal/domain/filekind"

// Reader stands for the importer, which reads an export itself.
const Reader filekind.Reader = "export"

// Export is a connection's records as NDJSON.
var Export = filekind.Kind{Name: "an export of pdpp's", Reader: Reader, Advice: "use `pdppctl import`"}

// Format describes exports. Their records can look like any other format, so the rule comes before those.
var Format = filekind.Format{Reader: Reader, Title: "Export", Rank: 7, Rules: []filekind.Rule{
	{Stage: filekind.OverGuess, Kind: Export, Match: func(s filekind.Sample) bool {
		return (s.Guess == filekind.Text || s.Guess == filekind.JSON) && isExport(s.Text)
	}},
}}

var isExport = filekind.Pattern(`^\{\s*("stream"\s*:[^\n]*"data"\s*:\s*\{|"(key|data|emitted_at)"\s*:[^\n]*"stream"\s*:)`)
