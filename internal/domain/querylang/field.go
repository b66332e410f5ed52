package querylang

import (
	"slices"
	"strings"
	"unicode"

	"pdpp/pkg/connector"
)

// Field is what a query names before a colon, folded, and without the spaces,
// dashes and underscores in which spellings differ. Dots part a nested name.
// The empty Field stands for all the fields in which words are sought.
type Field string

// These stand for the fields that a stream's meaning lists. Folding leaves no capitals, so no query can name them.
const (
	addressFields Field = "ADDRESSES"
	labelFields   Field = "LABELS"
	amountFields  Field = "AMOUNTS"
)

// aliases gives the fields that an operator of mail means in any kind of record.
var aliases = map[Field][]Field{
	"from":       {"fromaddress", "sender", "author", "organizer"},
	"to":         {"cc", "bcc", "attendees", "assignees"},
	"subject":    {"title", "summary"},
	"label":      {"labels", "mailbox", "categories", "category", "topics", "tags"},
	"attachment": {"attachments"},
	"filename":   {"attachments", "enclosedfiles"},
}

func fieldOf(name string) Field {
	return Field(strings.Map(func(r rune) rune {
		if r == ' ' || r == '_' || r == '-' {
			return -1
		}
		return r
	}, fold(name)))
}

// IsFieldName reports whether a query can have name before a colon.
func IsFieldName(name string) bool {
	for i, r := range name {
		if !unicode.IsLetter(r) && (i == 0 || !unicode.IsDigit(r) && !strings.ContainsRune("_-.", r)) {
			return false
		}
	}
	return name != ""
}

// Names reports whether f is a member's name, or one of that name's aliases.
func (f Field) Names(member string) bool { return f.names(fieldOf(member)) }

// NamesIn is Names for a top-level field of a stream, whose amount is "amount" whatever it is called.
func (f Field) NamesIn(meaning connector.Meaning, field string) bool {
	return f.Names(field) || f == "amount" && field == meaning.Amount
}

// IsDerived reports whether f names a field that is read from a table's cells, and so also a column that is called the same.
func (f Field) IsDerived(m connector.Meaning) bool {
	derived := slices.Concat(m.Time, m.Title, []string{m.Amount, m.Currency})
	return m.Columns != "" && slices.ContainsFunc(derived, func(field string) bool { return f.NamesIn(m, field) })
}

// IsFlag reports whether is:f asks about a boolean field, as is:private and is:pull_request may.
func (f Field) IsFlag(field string) bool {
	name := fieldOf(field)
	return name == f || name == "is"+f || f == "read" && name == "unread"
}

func (f Field) names(member Field) bool { return f == member || slices.Contains(aliases[f], member) }

// Leaf returns the last part of a dotted name.
func (f Field) Leaf() Field { return f[strings.LastIndexByte(string(f), '.')+1:] }

// within reports whether f names a member on a path, or several in a row.
func (f Field) within(path []Field) bool {
	for i, member := range path {
		if f.names(member) {
			return true
		}
		for rest, j := string(f), i; j < len(path); j++ {
			if rest == string(path[j]) {
				return true
			}
			var more bool
			if rest, more = strings.CutPrefix(rest, string(path[j])+"."); !more {
				break
			}
		}
	}
	return false
}

// isPath reports whether f is a whole path.
func (f Field) isPath(path []Field) bool {
	rest := string(f)
	for i, member := range path {
		if i == len(path)-1 {
			return rest == string(member)
		}
		var found bool
		if rest, found = strings.CutPrefix(rest, string(member)+"."); !found {
			break
		}
	}
	return false
}
