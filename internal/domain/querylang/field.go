package querylang

import (
	"slices"
	"strings"
	"unicode"
)

// Field is what a query names before a colon, folded, and without the spaces,
// dashes and underscores in which spellings differ. Dots part a nested name.
// The empty Field stands for all the fields in which words are sought.
type Field string

// aliases gives the fields that an operator of mail means in any kind of record.
var aliases = map[Field][]Field{
	"from":       {"fromaddress", "sender", "author", "organizer"},
	"to":         {"cc", "bcc", "attendees", "assignees"},
	"subject":    {"title", "summary"},
	"label":      {"labels", "mailbox", "categories", "category", "topics", "tags"},
	"attachment": {"attachments"},
	"filename":   {"attachments"},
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

// TitleFields are the fields that say what a record is called, best first.
var TitleFields = []string{"title", "subject", "summary", "name", "full_name", "product_name", "payee"}

// IsTitle reports whether a top-level field is among TitleFields, where words count for more.
func IsTitle(field string) bool { return slices.Contains(TitleFields, field) }
