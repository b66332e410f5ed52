// Package known lists the formats of files. Each is declared beside its parser, in a package
// of its own, so that the command line can recognise files without linking the parsers.
package known

import (
	"slices"

	"pdpp/internal/connectors/amazon/orderkind"
	"pdpp/internal/connectors/bank/bankkind"
	"pdpp/internal/connectors/csv/tablekind"
	"pdpp/internal/connectors/format/exportkind"
	"pdpp/internal/connectors/ical/calendarkind"
	"pdpp/internal/connectors/mbox/mailkind"
	"pdpp/internal/connectors/vcard/cardkind"
	"pdpp/internal/domain/filekind"
)

// Formats is all of them.
var Formats = filekind.Formats(slices.SortedFunc(slices.Values([]filekind.Format{
	bankkind.Format,
	calendarkind.Format,
	cardkind.Format,
	exportkind.Format,
	mailkind.Format,
	orderkind.Format,
	tablekind.Format,
}), func(a, b filekind.Format) int { return a.Rank - b.Rank }))
