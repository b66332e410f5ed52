package statement

import (
	"time"

	"pdpp/internal/connectors/bank/bankkind"
	"pdpp/internal/connectors/format/match"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/domain/filekind"
)

// Keys gives transactions their record keys. Banks' own references are not
// enough: some are missing, some repeat, and some change with each download.
type Keys struct {
	// index holds each record's date.
	index *match.Index[string]
}

// NewKeys returns Keys that know no records.
func NewKeys() *Keys { return &Keys{match.NewIndex[string]()} }

// Know notes a record that is stored.
func (k *Keys) Know(key string, t Transaction) {
	k.index.Add(key, t.Date, t.content(), t.byReference(), t.byText())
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

// Of returns a key for each transaction of one file.
func (k *Keys) Of(file []Transaction, kind filekind.Kind) []string {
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
	// The bank has reworded it, or moved it by a few days.
	each(func(t Transaction) string {
		if t.Reference == "" {
			return ""
		}
		return k.index.Claim(t.byReference(), func(date string) bool {
			return date == t.Date || kind == bankkind.OFX && len(t.Reference) >= minUniqueReference && areClose(date, t.Date)
		})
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
	for i, t := range file {
		if keys[i] == "" {
			keys[i] = k.index.NewKey(t.content())
		}
		k.Know(keys[i], t)
	}
	return keys
}

// Only OFX promises a reference of its own to each transaction, and a short one may be a mere position in the download.
const minUniqueReference = 5

func areClose(a, b string) bool {
	first, _ := time.Parse(time.DateOnly, a) // both are days
	second, _ := time.Parse(time.DateOnly, b)
	return first.Sub(second).Abs() <= 5*24*time.Hour
}
