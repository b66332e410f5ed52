package csv

import (
	"strconv"
	"strings"

	"pdpp/internal/connectors/format/ledger"
	"pdpp/internal/connectors/format/match"
	"pdpp/internal/connectors/format/table"
	"pdpp/internal/connectors/format/textfile"
)

type record struct {
	ID    string `json:"id"`
	Row   int    `json:"row"`
	Sheet string `json:"sheet,omitempty"`
	ledger.Entry
	Values   table.Values `json:"values"`
	Readings table.Values `json:"readings,omitzero"`

	line   int
	digest textfile.Digest
	// repeated means that an earlier file of this run had this very row.
	repeated bool
	// since is the first batch that had the record, or nil if it is only stored.
	since *batch
	// changed means that a record which is only stored must be sent again.
	changed bool
}

func (r *record) size() (bytes int) {
	for _, cell := range r.Values.Cells {
		bytes += len(cell) + 16
	}
	return bytes
}

func (r *record) payment() match.Payment {
	return match.Payment{Date: r.Date, Amount: r.Amount, Payee: r.Payee}
}

// signature is the same for the rows of one layout. It passes over cells beyond the header's.
func signature(columns []string) string {
	named := len(columns)
	for named > 0 && strings.HasPrefix(columns[named-1], "column_") {
		named--
	}
	if named == 0 {
		return strconv.Itoa(len(columns))
	}
	return strings.Join(columns[:named], "\n")
}

// tableOf takes its columns from the widest of the records.
func tableOf(records []*record) (t ledger.Table) {
	for _, r := range records {
		if len(r.Values.Columns) > len(t.Columns) {
			t.Columns = r.Values.Columns
		}
		t.Rows, t.Sheet = append(t.Rows, r.Values.Cells), r.Sheet != ""
	}
	return t
}
