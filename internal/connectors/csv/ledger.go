package csv

import (
	"math"
	"slices"

	"pdpp/internal/connectors/format/match"
	"pdpp/internal/connectors/format/table"
	"pdpp/internal/connectors/format/textfile"
)

// maxLedger bounds the rows that are held in memory to be matched. Beyond it, a
// row with another balance is another row.
const maxLedger = 30_000

// entry is a row of a table with a running balance. A payment that is booked
// late moves every balance after it, so the next download has the same rows
// with other cells.
type entry struct {
	table.Row
	record record
	digest textfile.Digest
	// repeated means that an earlier file of this run had this very row.
	repeated bool
	key      string
}

// splitOff returns the row's digest without the balance, and the balance.
func splitOff(v table.Values, column string) (rest textfile.Digest, balance float64) {
	if at := slices.Index(v.Columns, column); at >= 0 {
		balance, _ = table.Figure(v.Cells[at])
		v.Cells = slices.Clone(v.Cells)
		v.Cells[at] = ""
	}
	return textfile.DigestOf("without balance", v.Digest().String()), balance
}

// ledger holds the balances of known rows. Those of this run are matched first, so
// that files give the same records whatever is stored.
type ledger struct{ read, stored *match.Index[float64] }

func (c *collector) ledger(im *textfile.Importer, column string) (ledger, error) {
	if known, ok := c.ledgers[column]; ok {
		return known, nil
	}
	known := ledger{match.NewIndex[float64](), match.NewIndex[float64]()}
	c.ledgers[column] = known
	return known, textfile.EachStored(im, func(key string, stored storedRecord) {
		if _, has := stored.Values[column]; has && known.stored.Len() < 2*maxLedger {
			values := stored.values()
			rest, balance := splitOff(values, column)
			known.stored.Add(key, balance, values.Digest(), rest)
		}
	})
}

type storedRecord struct {
	Values map[string]string `json:"values"`
}

func (s storedRecord) values() (v table.Values) {
	for name, cell := range s.Values {
		v.Columns, v.Cells = append(v.Columns, name), append(v.Cells, cell)
	}
	return v
}

// book sends the entries, each under the key that its payment already has.
func (c *collector) book(im *textfile.Importer, entries []entry) error {
	for len(entries) > 0 {
		end := slices.IndexFunc(entries, func(e entry) bool { return e.Balance != entries[0].Balance })
		if end < 0 {
			end = len(entries)
		}
		known, err := c.ledger(im, entries[0].Balance)
		if err != nil {
			return err
		}
		moved := matchEntries(known.read, entries[:end])
		for _, e := range entries[:end] {
			// It may once have been stored beside the row that it revises.
			if e.key != "" && !e.repeated {
				c.moves.Note(e.record.ID, e.key)
				im.Suspect(e.record.ID, c.made)
			}
		}
		if moved += matchEntries(known.stored, entries[:end]); moved > 0 {
			im.SkipLine(entries[0].Line, "balance_changed", "some rows from here on were known with another %s (%d); they were updated, not added again",
				textfile.Excerpt(entries[0].Balance), moved)
		}
		for _, e := range entries[:end] {
			if err := c.send(im, known, e); err != nil {
				return err
			}
		}
		entries = entries[end:]
	}
	return nil
}

func (c *collector) send(im *textfile.Importer, known ledger, e entry) error {
	if e.repeated {
		return nil
	}
	if e.key == "" {
		e.key = known.stored.NewKey(e.digest)
	}
	rest, balance := splitOff(e.Values, e.Balance)
	known.read.Add(e.key, balance, e.digest, rest)
	c.moves.Note(e.record.ID, e.key)
	e.record.ID = e.key
	return im.Hold(e.Line, e.key, e.record)
}

// matchEntries sets the keys of the entries that are known, and counts those whose balance has moved.
func matchEntries(known *match.Index[float64], entries []entry) (moved int) {
	for i := range entries {
		if entries[i].key == "" {
			entries[i].key = known.Claim(entries[i].digest, nil)
		}
	}
	for i := range entries {
		if entries[i].key == "" {
			entries[i].key = known.Claim(match.Origin(entries[i].digest), nil)
		}
	}
	if known.Len() == 0 || !overlaps(known, entries) {
		return 0
	}
	for i, e := range entries {
		if e.key == "" {
			rest, _ := splitOff(e.Values, e.Balance)
			if entries[i].key = known.Claim(rest, nil); entries[i].key != "" {
				moved++
			}
		}
	}
	return moved
}

// overlaps reports whether the entries cover days that are known. A single
// lookalike may be the same fare paid again, or the same fee on another account,
// unless some new row accounts for the move of its balance.
func overlaps(known *match.Index[float64], entries []entry) bool {
	alike, fresh, shift := map[textfile.Digest]bool{}, []entry{}, 0.0
	for _, e := range entries {
		rest, balance := splitOff(e.Values, e.Balance)
		if e.key != "" {
			alike[rest] = true
		} else if was, found := known.Get(known.Find(rest, nil)); found {
			alike[rest], shift = true, math.Abs(balance-was)
		} else {
			fresh = append(fresh, e)
		}
	}
	return len(alike) > 1 || shift > 0 && slices.ContainsFunc(fresh, func(e entry) bool {
		return slices.ContainsFunc(e.Cells, func(cell string) bool {
			figure, _ := table.Figure(cell)
			return table.Near(math.Abs(figure), shift)
		})
	})
}
