package csv

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/ledger"
	"pdpp/internal/connectors/format/match"
	"pdpp/internal/connectors/format/textfile"
)

// finish sends the held rows, once all the files have shown how to read and to order them.
func (c *collector) finish(im *textfile.Importer) error {
	if len(c.batches) == 0 && !c.sourceGone {
		return nil
	}
	if err := cmp.Or(c.checkSettings(im), c.loadStored(im)); err != nil {
		return err
	}
	earlier := slices.DeleteFunc(slices.Clone(c.storedInOrder), func(r *record) bool { return c.read.Has(r.ID) || im.IsSuspect(r.ID) })
	var current []*record
	for _, b := range c.batches {
		b.held = slices.DeleteFunc(b.held, func(r *record) bool { latest, _ := c.read.Get(r.ID); return latest != r })
		current = append(current, b.held...)
	}
	all := slices.Concat(earlier, current)
	alike := map[string][]*record{}
	for _, r := range all {
		key := signature(r.Values.Columns)
		alike[key] = append(alike[key], r)
	}
	c.fillBatches(im, alike)
	c.fillEarlier(im, alike)
	c.nameRepeats(im, all)
	if !c.overflowed {
		renumber(all)
	}
	for _, r := range all {
		var err error
		if r.since != nil {
			err = im.Record(r.line, r.ID, r)
		} else if r.changed {
			err = im.Revise(r.ID, r)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// checkSettings fails if a setting names a column that no table has.
func (c *collector) checkSettings(im *textfile.Importer) error {
	if len(c.batches) > 0 && !slices.ContainsFunc(c.batches, func(b *batch) bool { return b.misfit == nil }) {
		return c.batches[0].misfit
	}
	for _, b := range c.batches {
		if b.misfit != nil {
			im.Skip("missing_column", "%v", b.misfit)
		}
	}
	return nil
}

func (c *collector) fillBatches(im *textfile.Importer, alike map[string][]*record) {
	told := map[string]bool{}
	for _, b := range c.batches {
		if b.layout == nil {
			continue
		}
		if b.layout.NeedsOrder() && !c.overflowed {
			b.layout.FollowOrder(tableOf(alike[signature(b.columns)]).Rows)
		}
		if reading := b.layout.String(); b.layout.IsStatement() && !told[reading] {
			told[reading] = true
			im.Skip("columns_read", "%s: %s", b.name, reading)
		}
		for _, doubt := range b.layout.Doubts() {
			im.Skip(doubt.Reason, "%s: %s", b.name, doubt.Message)
		}
		for _, r := range b.held {
			b.fill(im, r)
		}
	}
}

// fillEarlier reads the stored rows that no file of this run has. They gain the
// fields that they lack, and follow the settings that correct a guess.
func (c *collector) fillEarlier(im *textfile.Importer, alike map[string][]*record) {
	for _, key := range slices.Sorted(maps.Keys(alike)) {
		rows := alike[key]
		isDue := func(r *record) bool {
			return r.since == nil && (r.Date == "" || r.Amount == "" || c.columns != ledger.Options{})
		}
		if !slices.ContainsFunc(rows, isDue) {
			continue
		}
		cells := tableOf(rows)
		layout := ledger.Infer(cells, c.columns)
		summaries, changed := layout.Summaries(cells.Rows), 0
		for i, r := range rows {
			if isDue(r) && summaries[i] == "" && r.reread(layout, c.columns) {
				changed++
			}
		}
		if changed == 0 || rows[0].isTransaction() {
			continue
		}
		im.Skip("columns_read", "rows of earlier imports (%d): %s", changed, cmp.Or(layout.String(), "no date or amount"))
		for _, doubt := range layout.Doubts() {
			im.Skip(doubt.Reason, "rows of earlier imports: %s", doubt.Message)
		}
	}
}

// reread reports whether a stored record has changed. What its own file showed
// stands, unless a setting overrides it.
func (r *record) reread(layout *ledger.Layout, opts ledger.Options) bool {
	entry, readings := layout.Read(r.Values.Cells)
	if r.isTransaction() {
		entry, readings = r.asTransaction(), r.Readings
	}
	if r.Date != "" && opts.Date == "" && (entry.Date == "" || opts.Order == "" || layout.HasMixedDates()) {
		entry.Date = r.Date
	}
	if r.Amount != "" && opts.Amount+opts.Debit+opts.Credit+opts.MoneyOut+string(opts.Mark) == "" {
		entry.Amount = r.Amount
	}
	if entry == r.Entry && (entry.Amount != "" || slices.Equal(readings.Cells, r.Readings.Cells)) {
		return false
	}
	r.Entry, r.Readings, r.changed = entry, readings, true
	return true
}

// nameRepeats points out each new row that may be an earlier one, which its file should have had and lacks.
func (c *collector) nameRepeats(im *textfile.Importer, all []*record) {
	before := map[*batch]bool{}
	for _, b := range c.batches {
		var period match.Period
		for key := range b.keys {
			if r, found := c.read.Get(key); found {
				period.Add(r.Date)
			}
		}
		missing := match.Missing{}
		for _, r := range all {
			isEarlier := r.since == nil || before[r.since] && r.since.file != b.file
			if isEarlier && r.Amount != "" && period.Holds(r.Date) && !b.keys[r.ID] {
				missing.Add(r.payment())
			}
		}
		for _, r := range b.held {
			if r.since != b || c.stored.Has(r.ID) {
				continue
			}
			if earlier, found := missing.Take(r.payment()); found {
				im.SkipAt(b.place, r.line, match.LikelyRepeat, "%s", match.Repeat(r.payment(), earlier))
			}
		}
		before[b] = true
	}
}

// renumber puts the rows of several statements in the order of their dates. One file keeps its own order.
func renumber(all []*record) {
	files, payments := map[string]bool{}, 0
	for _, r := range all {
		if r.since != nil {
			files[r.since.file] = true
		} else {
			files[""] = true
		}
		if r.Date != "" && r.Amount != "" {
			payments++
		}
	}
	if len(files) < 2 || payments*2 <= len(all) {
		return
	}
	ordered := slices.Clone(all)
	slices.SortStableFunc(ordered, func(a, b *record) int { return strings.Compare(a.Date, b.Date) })
	for i, r := range ordered {
		r.changed = r.changed || r.Row != i+1
		r.Row = i + 1
	}
}
