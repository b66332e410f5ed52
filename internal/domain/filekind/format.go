package filekind

import (
	"bytes"
	"cmp"
	"path"
	"slices"
	"strings"

	"pdpp/internal/domain/walk"
)

// Format is what a connector declares of the files that it reads.
type Format struct {
	Reader Reader
	// Title says what the data is, and InTakeout names its connection if it comes from a Google Takeout.
	Title, InTakeout string
	// Rank orders the parts of an import, and the formats' rules within a stage.
	Rank  int
	Rules []Rule
}

// Rule recognises one kind of file.
type Rule struct {
	Stage Stage
	Kind  Kind
	Match func(Sample) bool
}

// Stage says when a rule is tried. Surer evidence comes first.
type Stage int

// The stages, in order.
const (
	// ByDocument goes by the type of a zipped office document.
	ByDocument Stage = iota
	// ByMagic goes by the first bytes of a binary file, and ByStart by those of a text.
	ByMagic
	ByStart
	// OverGuess corrects what the stages before it, or the common kinds, have made of a file.
	OverGuess
	// ByContent sees only plain text and JSON, and the stages after it only plain text.
	ByContent
	ByLayout
	ByName
)

// Sample is what a rule sees of a file.
type Sample struct {
	// Base is the file's name in lower case, and Document the type of an office document.
	Base, Document string
	Head           []byte
	// Text is how the file begins, in lower case and without leading space.
	Text  string
	Guess Kind
}

// Named reports whether the file has one of the extensions.
func (s Sample) Named(extensions ...string) bool {
	return slices.Contains(extensions, path.Ext(s.Base))
}

// Starts reports whether the text begins with prefix.
func (s Sample) Starts(prefix string) bool { return strings.HasPrefix(s.Text, prefix) }

// Holds reports whether the text has any of the parts.
func (s Sample) Holds(parts ...string) bool {
	return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(s.Text, part) })
}

// Named matches the files with one of the extensions.
func Named(extensions ...string) func(Sample) bool {
	return func(s Sample) bool { return s.Named(extensions...) }
}

// Starts matches the texts that begin with prefix.
func Starts(prefix string) func(Sample) bool { return func(s Sample) bool { return s.Starts(prefix) } }

// Magic matches the files that begin with those bytes.
func Magic(magic string) func(Sample) bool {
	return func(s Sample) bool { return bytes.HasPrefix(s.Head, []byte(magic)) }
}

// Formats tells files apart. It is in the order of rank.
type Formats []Format

// Describe returns the format of a reader.
func (all Formats) Describe(reader Reader) Format {
	return all[slices.IndexFunc(all, func(f Format) bool { return f.Reader == reader })]
}

func (all Formats) match(s Sample, stages ...Stage) (Kind, bool) {
	for _, stage := range stages {
		for _, format := range all {
			for _, rule := range format.Rules {
				if rule.Stage == stage && rule.Match(s) {
					return rule.Kind, true
				}
			}
		}
	}
	return Kind{}, false
}

// ByMagic recognises the kinds that are not text.
func (all Formats) ByMagic(head []byte) (Kind, bool) {
	if kind, known := all.match(Sample{Head: head}, ByMagic); known {
		return kind, true
	}
	return commonMagic(head)
}

func lowered(head []byte, most int) string {
	return strings.ToLower(strings.TrimLeft(string(head[:min(len(head), most)]), "\ufeff \t\r\n"))
}

// ByText recognises a kind of text in UTF-8 by its start. It reports false for plain
// text, tables included, so it refuses nothing that was chosen as a table.
func (all Formats) ByText(head []byte) (Kind, bool) {
	if IsBinary(head) {
		return Binary, true
	}
	s := Sample{Head: head, Text: lowered(head, 4<<10)}
	if kind, known := all.match(s, ByStart); known {
		return kind, true
	}
	return commonText(s)
}

// Of returns the kind of a file during its visit.
func (all Formats) Of(f walk.File) Kind {
	s := Sample{Base: strings.ToLower(path.Base(f.Name)), Document: f.Document, Head: f.Head}
	if f.Document != "" {
		kind, _ := all.match(s, ByDocument)
		return cmp.Or(kind, commonDocument(f.Document))
	}
	var binary bool
	if s.Guess, binary = all.ByMagic(f.Head); !binary {
		s.Head = narrowed(f.Head)
		if len(s.Head) < walk.HeadSize/2 && len(bytes.Trim(s.Head, "\ufeff \t\r\n\x1a")) == 0 {
			return Empty
		}
		guess, _ := all.ByText(s.Head)
		s.Guess, s.Text = cmp.Or(guess, Text), lowered(s.Head, 8<<10)
	}
	switch {
	case s.Guess == Text, s.Guess == JSON && s.Named(".csv", ".tsv"):
		kind, _ := all.match(s, OverGuess, ByContent, ByLayout, ByName)
		return cmp.Or(kind, Text)
	case s.Guess == JSON:
		kind, _ := all.match(s, OverGuess, ByContent)
		return cmp.Or(kind, JSON)
	}
	kind, _ := all.match(s, OverGuess)
	return cmp.Or(kind, s.Guess)
}
