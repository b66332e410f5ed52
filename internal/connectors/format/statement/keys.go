package statement

import (
	"cmp"
	"slices"
	"strings"

	"pdpp/internal/connectors/bank/bankkind"
	"pdpp/internal/connectors/format/match"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/domain/filekind"
)

// Keys gives transactions their record keys. Banks' own references are not
// enough: some are missing, some repeat, and some change with each download.
type Keys struct{ index *match.Index[trace] }

// trace is what is remembered of a record.
type trace struct {
	match.Payment
	reference string
}

// NewKeys returns Keys that know no records.
func NewKeys() *Keys { return &Keys{match.NewIndex[trace]()} }

// Know notes a record that is stored.
func (k *Keys) Know(key string, t Transaction) {
	k.index.Add(key, trace{t.payment(), t.Reference}, t.content(), t.byReference(), t.byText())
}

func (t Transaction) payment() match.Payment {
	return match.Payment{Account: t.Account, Date: t.Date, Amount: t.Amount, Payee: cmp.Or(t.Payee, t.Memo)}
}

// content is what a new record's key is made from, and must never change.
func (t Transaction) content() textfile.Digest {
	return textfile.DigestOf(t.Account, t.Date, t.Amount, t.Reference, t.Payee, t.Memo)
}

func (t Transaction) byReference() textfile.Digest {
	return textfile.DigestOf("reference", t.Account, t.Amount, t.Reference)
}

func (t Transaction) byText() textfile.Digest {
	return textfile.DigestOf("text", t.Account, t.Date, t.Amount, t.Payee, t.Memo)
}

// Of returns a key for each transaction of one file. It notifies the new ones that may be earlier ones, changed.
func (k *Keys) Of(file []Transaction, kind filekind.Kind, notify textfile.Notify) []string {
	k.index.NextFile()
	keys := make([]string, len(file))
	each := func(claim func(Transaction) string) {
		for i, t := range file {
			if keys[i] == "" {
				keys[i] = claim(t)
			}
		}
	}
	each(func(t Transaction) string { return k.index.Claim(t.content(), nil) })
	each(func(t Transaction) string { return k.index.Claim(match.Origin(t.content()), nil) })
	// Earlier releases stored a debit without its sign, if the file gave it none.
	each(func(t Transaction) string {
		if !t.Unsigned {
			return ""
		}
		t.Amount = signed(t.Amount, true)
		return k.index.Claim(t.content(), nil)
	})
	d := download{isOFX: kind == bankkind.OFX, renumbered: k.isRenumbered(file)}
	d.overlaps = slices.ContainsFunc(keys, func(key string) bool { return key != "" })
	for _, t := range file {
		d.period.Add(t.Date)
		d.period.Add(t.Since)
	}
	each(func(t Transaction) string {
		if t.Reference == "" {
			return ""
		}
		key := k.index.Claim(t.byReference(), func(known trace) bool { return d.revises(t, known) })
		if known, found := k.index.Get(key); found && known.Payment != t.payment() {
			notify(t.Line, "row_updated", "%q has the reference of %q, which was updated", t.payment(), known.Payment)
		}
		return key
	})
	// One lookalike under another reference is a second payment of the same fare.
	// Several mean that the bank has numbered the download anew.
	lookalikes := map[textfile.Digest]bool{}
	each(func(t Transaction) string {
		if k.index.Find(t.byText(), nil) != "" {
			lookalikes[t.byText()] = true
		}
		return ""
	})
	if len(lookalikes) > 1 {
		each(func(t Transaction) string { return k.index.Claim(t.byText(), nil) })
	}
	missing := k.missing(d, file)
	each(func(t Transaction) string {
		if earlier, found := missing.Take(t.payment()); found {
			notify(t.Line, match.LikelyRepeat, "%s", match.Repeat(t.payment(), earlier))
		}
		return k.index.NewKey(t.content())
	})
	for i, t := range file {
		k.Know(keys[i], t)
	}
	return keys
}

// download is what one file shows about its references.
type download struct {
	isOFX  bool
	period match.Period
	// overlaps means that it has a known transaction, and renumbered that it gives a known reference to another amount.
	overlaps, renumbered bool
}

// revises reports whether t is a known transaction with its reference and amount,
// which the bank has reworded or moved by a few days.
func (d download) revises(t Transaction, known trace) bool {
	alike := match.AreAlike(t.payment().Payee, known.Payee)
	if !d.isOFX || d.renumbered || isPosition(t.Reference) {
		return known.Date == t.Date && (alike || d.isOFX && d.overlaps && !d.renumbered)
	}
	// Another payee before the statement's first day is another payment.
	return match.AreClose(known.Date, t.Date) && (alike || known.Date == t.Date || known.Date >= t.Since)
}

// isPosition reports whether a reference may be a mere position in the download.
// Only OFX promises a reference of its own to each transaction.
func isPosition(reference string) bool {
	const shortestUnique = 5
	prefix := strings.TrimRight(reference, "0123456789")
	number := strings.TrimLeft(reference[len(prefix):], "0")
	return len(reference) < shortestUnique || !strings.ContainsAny(prefix, "123456789") && number != "" && len(number) < 4
}

func (k *Keys) isRenumbered(file []Transaction) bool {
	type use struct{ account, reference string }
	// A fee may share its payment's reference.
	amounts := map[use][]string{}
	for _, t := range file {
		if t.Reference != "" {
			amounts[use{t.Account, t.Reference}] = append(amounts[use{t.Account, t.Reference}], t.Amount)
		}
	}
	for key, known := range k.index.All() {
		if now := amounts[use{known.Account, known.reference}]; len(now) == 1 && now[0] != known.Amount && !k.index.IsClaimed(key) {
			return true
		}
	}
	return false
}

// missing returns the known transactions that the file should have had.
func (k *Keys) missing(d download, file []Transaction) match.Missing {
	references := map[string]bool{}
	for _, t := range file {
		references[t.Reference] = d.isOFX && !d.renumbered && !isPosition(t.Reference)
	}
	missing := match.Missing{}
	for key, known := range k.index.All() {
		if !k.index.IsClaimed(key) && (d.period.Holds(known.Date) || references[known.reference]) {
			missing.Add(known.Payment)
		}
	}
	return missing
}
