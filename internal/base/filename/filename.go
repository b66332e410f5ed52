// Package filename makes names for files out of text from anywhere.
package filename

import (
	"fmt"
	"hash/maphash"
	"path"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"pdpp/internal/base/lazyre"
)

const (
	// maxBytes leaves room for a number within the 255 bytes that file systems allow.
	maxBytes          = 150
	maxExtensionBytes = 16
)

// reserved matches the names of Windows' devices, and of the files that file managers obey.
var reserved = lazyre.New(`(?i)^((con|prn|aux|nul|com\d|lpt\d) *(\.|$)|(desktop\.ini|thumbs\.db|autorun\.inf|__macosx)$)`)

// Safe returns a name that Linux, macOS and Windows all take for one ordinary, visible file.
// It is fallback if nothing of text is left.
func Safe(text, fallback string) string {
	name := strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r), unicode.Is(unicode.Bidi_Control, r):
			return -1
		case strings.ContainsRune(`/\:*?"<>|`, r), r == unicode.ReplacementChar:
			return '_'
		}
		return r
	}, text)
	name = strings.TrimRight(strings.TrimLeft(name, ". -"), ". ")
	if len(name) > maxBytes {
		stem, extension := split(name)
		name = strings.TrimRight(strings.ToValidUTF8(stem[:maxBytes-len(extension)], ""), ". ") + extension
	}
	switch {
	case name == "":
		return fallback
	case reserved().MatchString(name):
		return "_" + name
	}
	return name
}

func split(name string) (stem, extension string) {
	extension = path.Ext(name)
	if len(extension) > maxExtensionBytes {
		return name, ""
	}
	return strings.TrimSuffix(name, extension), extension
}

// Set gives out paths that differ even where case and composition do not count.
// It takes about 20 bytes for each. The zero value is empty.
type Set struct {
	// numbers holds the last number that was put after each path.
	numbers map[uint64]uint32
}

var seed = maphash.MakeSeed()

func keyOf(name string) uint64 {
	return maphash.String(seed, norm.NFC.String(cases.Fold().String(name)))
}

// Take returns wanted, or if that was given out, "wanted (2).ext" and so on.
func (s *Set) Take(wanted string) string {
	if s.numbers == nil {
		s.numbers = map[uint64]uint32{}
	}
	stem, extension := split(wanted)
	name, key := wanted, keyOf(wanted)
	for s.numbers[keyOf(name)] > 0 {
		s.numbers[key]++
		name = fmt.Sprintf("%s (%d)%s", stem, s.numbers[key], extension)
	}
	s.numbers[keyOf(name)] = 1
	return name
}
