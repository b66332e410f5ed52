// Package charset works out the encoding of text that is not UTF-8 and names none.
package charset

import (
	"bufio"
	"errors"
	"io"
	"math"
	"unicode/utf8"

	"golang.org/x/text/encoding"
)

// Guess is the likeliest reading of some text.
type Guess struct {
	// Name is what the encoding setting would call it.
	Name string
	// Encoding is nil if the text is valid UTF-8.
	Encoding encoding.Encoding
	// Doubtful means that no reading looks like a language, or that two look alike.
	Doubtful bool
}

// Western reports whether stray bytes are read as windows-1252.
func (g Guess) Western() bool { return g.Name == windows1252 || g.Encoding == Mended }

const (
	windows1252 = "windows-1252"
	// maxWords and maxWordSize bound the sample, and so the time that a guess takes.
	maxWords    = 1000
	maxWordSize = 200
	// A reading is doubtful if a byte costs it more bits than these, or if it beats a
	// different one by less than minLead.
	maxWesternBits = 11
	maxOtherBits   = 7.5
	minLead        = 1.5
)

// Sample is what a text shows of its encoding. It holds each word once, since
// one shop named on every line of a statement is no more evidence than on one.
type Sample struct {
	valid   int // UTF-8 sequences
	invalid int // bytes that are not UTF-8
	words   [][]byte
	seen    map[string]bool
}

// SampleOf samples a text that is in memory.
func SampleOf(text []byte) *Sample {
	var s Sample
	s.add(text, true)
	return &s
}

// ReadSample reads r to its end, because its first accent may come late.
func ReadSample(r io.Reader) (*Sample, error) {
	var s Sample
	for buffered := bufio.NewReaderSize(r, 64<<10); ; {
		chunk, err := buffered.Peek(buffered.Size())
		if errors.Is(err, io.EOF) {
			s.add(chunk, true)
			return &s, nil
		} else if err != nil {
			return nil, err
		}
		if _, err := buffered.Discard(s.add(chunk, false)); err != nil {
			return nil, err
		}
	}
}

// add takes the words of chunk, less one that the next chunk may continue.
func (s *Sample) add(chunk []byte, last bool) (used int) {
	start, stray := 0, false
	for at := 0; at < len(chunk); {
		size := 1
		switch b := chunk[at]; {
		case b < '@': // no common encoding has these inside a character
			if stray {
				s.addWord(chunk[start:at])
			}
			start, stray = at+1, false
		case b < utf8.RuneSelf:
		case !last && !utf8.FullRune(chunk[at:]):
			return at
		default:
			if _, size = utf8.DecodeRune(chunk[at:]); size > 1 {
				s.valid++
			} else {
				s.invalid, stray = s.invalid+1, true
			}
		}
		if at += size; !last && start == at && len(chunk)-at < maxWordSize {
			return at
		}
	}
	if stray {
		s.addWord(chunk[start:])
	}
	return len(chunk)
}

func (s *Sample) addWord(word []byte) {
	if word = word[:min(len(word), maxWordSize)]; len(s.words) == maxWords || s.seen[string(word)] {
		return
	}
	if s.seen == nil {
		s.seen = map[string]bool{}
	}
	s.seen[string(word)] = true
	s.words = append(s.words, append([]byte(nil), word...))
}

// AsWestern returns the reading that takes every stray byte for windows-1252.
func (s *Sample) AsWestern() Guess {
	switch {
	case s.invalid == 0:
		return Guess{Name: "utf-8"}
	case s.valid >= s.invalid:
		return Guess{Name: "utf-8", Encoding: Mended}
	}
	return Guess{Name: windows1252, Encoding: candidates()[0].encoding}
}

// Guess reads the sample in each common encoding, and picks the reading that
// some language writes in the fewest bits.
func (s *Sample) Guess() Guess {
	if s.valid >= s.invalid*20 {
		return s.AsWestern()
	}
	best, rival := reading{bits: math.Inf(1)}, math.Inf(1)
	for _, c := range candidates() {
		switch r := c.read(s.words); {
		case r.text == best.text:
			if r.bits < best.bits {
				best = r
			}
		case r.bits < best.bits:
			best, rival = r, best.bits
		default:
			rival = min(rival, r.bits)
		}
	}
	western := best.name == windows1252
	perByte := (best.bits - best.prior) / float64(s.highBytes())
	doubtful := perByte > maxWesternBits || !western && (perByte > maxOtherBits || rival-best.bits < minLead)
	if western || doubtful && s.valid >= s.invalid {
		guess := s.AsWestern()
		guess.Doubtful = doubtful && guess.Encoding != Mended
		return guess
	}
	return Guess{Name: best.name, Encoding: best.encoding, Doubtful: doubtful}
}

func (s *Sample) highBytes() (n int) {
	for _, word := range s.words {
		n += len(word) - asciiBytes(word)
	}
	return n
}
