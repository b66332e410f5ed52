package csv

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/match"
	"pdpp/internal/connectors/format/table"
	"pdpp/internal/connectors/format/textfile"
)

// known holds the rows that a table's may be versions of. Those of this run are
// matched first, so that files give the same records whatever is stored.
type known struct {
	read, stored  *match.Index[*record]
	storedInOrder []*record
	loaded        bool
	// heldRows and heldSize measure what the run holds.
	heldRows, heldSize int
	// overflowed means that some of the run's rows, or of the stored ones, are not in memory.
	overflowed bool
}

func newKnown() known {
	return known{read: match.NewIndex[*record](), stored: match.NewIndex[*record]()}
}

func (k *known) loadStored(im *textfile.Importer) error {
	if k.loaded {
		return nil
	}
	k.loaded = true
	size := 0
	err := textfile.EachStored(im, func(key string, r record) {
		if len(k.storedInOrder) >= 2*maxHeld || size > 2*maxHeldSize {
			k.overflowed = true
			return
		}
		r.ID, r.digest, size = key, r.Values.Digest(), size+r.size()
		k.storedInOrder = append(k.storedInOrder, &r)
	})
	slices.SortFunc(k.storedInOrder, func(a, b *record) int { return cmp.Or(a.Row-b.Row, strings.Compare(a.ID, b.ID)) })
	for _, r := range k.storedInOrder {
		k.stored.Add(r.ID, r, r.digest)
	}
	return err
}

// roomFor returns how many of the rows can still be held.
func (k *known) roomFor(rows []*record) (room int) {
	for ; room < len(rows) && k.heldRows < maxHeld && k.heldSize < maxHeldSize; room++ {
		k.heldRows, k.heldSize = k.heldRows+1, k.heldSize+rows[room].size()
	}
	return room
}

// book holds a table's rows, each under the key that its payment already has.
func (c *collector) book(im *textfile.Importer, b *batch, rows []*record) {
	m := matcher{rows: rows, keys: make([]string, len(rows)), balance: b.balance, identity: b.layout.Identity()}
	m.match(c.read)
	for i, r := range rows {
		// It may once have been stored beside the row that it revises.
		if m.keys[i] != "" && !r.repeated {
			c.moves.Note(r.ID, m.keys[i])
			im.Suspect(r.ID, c.made)
		}
	}
	m.match(c.stored)
	if m.moved > 0 {
		im.SkipLine(rows[0].line, "balance_changed", "some rows from here on were known with another %s (%d); they were updated, not added again",
			textfile.Excerpt(b.balance), m.moved)
	}
	for _, r := range m.revised {
		im.SkipLine(r.line, "row_updated", "%s is a known payment of which other cells have changed; it was updated, not added again", r.Values.Excerpt())
	}
	for i, r := range rows {
		if r.repeated {
			b.note(m.keys[i])
			continue
		}
		key := m.keys[i]
		for key == "" || m.keys[i] == "" && c.read.Has(key) {
			key = c.stored.NewKey(r.digest)
		}
		c.moves.Note(r.ID, key)
		r.ID = key
		c.hold(im, b, r)
	}
}

func (b *batch) note(key string) {
	if b.keys == nil {
		b.keys = map[string]bool{}
	}
	b.keys[key] = true
}

// hold keeps a record until the end of the run, in place of any earlier version.
func (c *collector) hold(im *textfile.Importer, b *batch, r *record) {
	if earlier, found := c.read.Get(r.ID); found {
		r.Row, r.since = earlier.Row, earlier.since
		im.Repeated(1)
	} else {
		c.rows++
		r.Row, r.since = c.rows, b
	}
	c.read.Add(r.ID, r, r.digest)
	c.read.Reserve(r.ID)
	b.note(r.ID)
	b.held = append(b.held, r)
}

// matcher finds the keys of a table's rows.
type matcher struct {
	rows []*record
	keys []string
	// balance and identity name columns, as [batch] and [ledger.Layout.Identity] do.
	balance  string
	identity []string
	// moved counts the rows that were known with another balance, and revised are those known with other cells.
	moved   int
	revised []*record
}

func (m *matcher) claim(known *match.Index[*record], trait func(*record) textfile.Digest) (claimed []*record) {
	for i, r := range m.rows {
		if m.keys[i] != "" {
			continue
		}
		if m.keys[i] = known.Claim(trait(r), nil); m.keys[i] != "" {
			claimed = append(claimed, r)
		}
	}
	return claimed
}

func (m *matcher) match(known *match.Index[*record]) {
	if known.Len() == 0 {
		return
	}
	m.claim(known, func(r *record) textfile.Digest { return r.digest })
	m.claim(known, func(r *record) textfile.Digest { return match.Origin(r.digest) })
	if !slices.Contains(m.keys, "") {
		return
	}
	// A payment that is booked late moves every balance after it.
	if m.balance != "" {
		known.AddTrait("without "+m.balance, m.withoutBalance)
		if m.overlaps(known) {
			m.moved += len(m.claim(known, m.withoutBalance))
		}
	}
	// Without a row in common, a reference may be one that the bank gives again in each download.
	if len(m.identity) > 0 && slices.ContainsFunc(m.keys, func(key string) bool { return key != "" }) {
		known.AddTrait(strings.Join(m.identity, "\n"), m.identityOf)
		m.revised = append(m.revised, m.claim(known, m.identityOf)...)
	}
}

func (m *matcher) identityOf(r *record) textfile.Digest {
	parts := []string{"identity"}
	for _, column := range m.identity {
		parts = append(parts, column, r.Values.Get(column))
	}
	// The last columns are the reference and the payee. A row that lacks one is only itself.
	if slices.ContainsFunc(m.identity[max(len(m.identity)-2, 0):], func(column string) bool { return r.Values.Get(column) == "" }) {
		parts = append(parts, r.digest.String())
	}
	return textfile.DigestOf(parts...)
}

func (m *matcher) withoutBalance(r *record) textfile.Digest {
	v := r.Values
	if at := slices.Index(v.Columns, m.balance); at >= 0 {
		v.Cells = slices.Clone(v.Cells)
		v.Cells[at] = ""
		return textfile.DigestOf("without balance", v.Digest().String())
	}
	return r.digest
}

func (m *matcher) balanceOf(r *record) float64 {
	balance, _ := table.Figure(r.Values.Get(m.balance)) // a missing one counts as 0
	return balance
}

// overlaps reports whether the rows cover days that are known. A single
// lookalike may be the same fare paid again, or the same fee on another account,
// unless some new row accounts for the move of its balance.
func (m *matcher) overlaps(known *match.Index[*record]) bool {
	alike, fresh, shift := map[textfile.Digest]bool{}, []*record{}, 0.0
	for i, r := range m.rows {
		rest := m.withoutBalance(r)
		if m.keys[i] != "" {
			alike[rest] = true
		} else if was, found := known.Get(known.Find(rest, nil)); found {
			alike[rest], shift = true, math.Abs(m.balanceOf(r)-m.balanceOf(was))
		} else {
			fresh = append(fresh, r)
		}
	}
	return len(alike) > 1 || shift > 0 && slices.ContainsFunc(fresh, func(r *record) bool {
		return slices.ContainsFunc(r.Values.Cells, func(cell string) bool {
			figure, _ := table.Figure(cell)
			return table.Near(math.Abs(figure), shift)
		})
	})
}
