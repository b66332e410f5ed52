// Package bankkind recognises bank statements.
package bankkind

import "pdpp/internal/domain/filekind"

// Reader is the connector's key.
const Reader filekind.Reader = "bank"

// The kinds of file.
var (
	OFX   = filekind.ReadBy(Reader, "an OFX bank statement")
	QIF   = filekind.ReadBy(Reader, "a QIF bank statement")
	CAMT  = filekind.ReadBy(Reader, "a CAMT bank statement")
	MT940 = filekind.ReadBy(Reader, "an MT940 bank statement")
)

// Format describes statements.
var Format = filekind.Format{Reader: Reader, Title: "Transactions", Rank: 4, Rules: []filekind.Rule{
	{Stage: filekind.ByStart, Kind: OFX, Match: func(s filekind.Sample) bool {
		return s.Starts("ofxheader:") || s.Starts("<") && s.Holds("<ofx>", "<?ofx ") || s.Holds("<ofx>") && hasOFXHeaders(s.Text)
	}},
	{Stage: filekind.ByStart, Kind: CAMT, Match: func(s filekind.Sample) bool { return s.Starts("<") && s.Holds("bktocstmr", "xsd:camt.05") }},
	{Stage: filekind.ByLayout, Kind: QIF, Match: func(s filekind.Sample) bool { return isQIF(s.Text) }},
	{Stage: filekind.ByLayout, Kind: MT940, Match: func(s filekind.Sample) bool { return s.Holds(":20:") && isMT940(s.Text) }},
}}

var (
	// A note of a few lines may stand above a QIF file's first heading, which a field then follows.
	isQIF         = filekind.Pattern(`^!(type:|account\s|option:|clear:)|^([^\r\n]*[\r\n]+){1,10}!(type:[^\r\n]*|account|option:\w+)\s*[\r\n][dtnp!]`)
	hasOFXHeaders = filekind.Pattern(`^((ofxheader|data|version|security|encoding|charset|compression|oldfileuid|newfileuid) ?:[^<\r\n]*\s*)+<ofx>`)
	isMT940       = filekind.Pattern(`(?s)(^|[\r\n]|\{4:):20:.*[\r\n]:25p?:.*[\r\n]:(60[fm]|61):`)
)
