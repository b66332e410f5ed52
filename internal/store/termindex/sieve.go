package termindex

import (
	"pdpp/internal/base/bloom"
)

// A short fragment has too few rows to rule out many blocks. So each stripe also has a
// sieve: a Bloom filter, in pages, of every gram of three to five bytes in its terms. Grams
// with a digit are left out, since ids would give millions of them.
const (
	minSieved, maxSieved = 3, 5
	sieveBitsPerGram     = 12
	sievePageBytes       = 125 * bloom.LineBytes
	// maxSievePages has many divisors, to any of which a sieve can be folded.
	maxSievePages = 240
	// maxGramsSifted bounds the pages that one search consults in a stripe.
	maxGramsSifted = 3
)

// sievedGram is the hash of a gram. page picks a page, by its remainder.
type sievedGram struct {
	page uint32
	bloom.Hash
}

func hashGram(gram uint64, size int) sievedGram {
	first := gram << (64 - 8*size) >> (64 - 8*size) * 0x9e3779b97f4a7c15
	second := (first ^ first>>29) * 0xbf58476d1ce4e5b9
	third := (second ^ second>>32) * 0x94d049bb133111eb
	return sievedGram{uint32(first >> 32), bloom.Hash{Line: second, Picks: third >> 24}}
}

// eachGramEnd visits each byte, from an offset on, at which grams end. The last bytes
// of gram are the longest of them.
func eachGramEnd(text []byte, from int, visit func(gram uint64, longest int)) {
	var gram uint64
	length := 0
	for at, c := range text {
		gram, length = gram<<8|uint64(c), length+1
		if c == 0 || c-'0' <= 9 {
			length = 0
		} else if length >= minSieved && at >= from {
			visit(gram, min(length, maxSieved))
		}
	}
}

// sieve is a sieve in the making, at its largest.
type sieve struct {
	pages *[maxSievePages][sievePageBytes]byte
	grams int
}

// add takes a term that shares its first bytes with the one added before.
func (s *sieve) add(term []byte, shared int) {
	if s.pages == nil {
		s.pages = new([maxSievePages][sievePageBytes]byte)
	}
	eachGramEnd(term, shared, func(gram uint64, longest int) {
		for size := minSieved; size <= longest; size++ {
			if hashed := hashGram(gram, size); bloom.Filter(s.pages[hashed.page%maxSievePages][:]).Add(hashed.Hash) {
				s.grams++
			}
		}
	})
}

// finish passes on the fewest pages that hold the grams, and returns their number.
func (s *sieve) finish(emit func([]byte)) (pages int) {
	pages = min(s.grams*sieveBitsPerGram/8/sievePageBytes+1, maxSievePages)
	for maxSievePages%pages != 0 {
		pages++
	}
	for number := range pages {
		for other := number + pages; other < maxSievePages; other += pages {
			for i, set := range &s.pages[other] {
				s.pages[number][i] |= set
			}
		}
		emit(s.pages[number][:])
	}
	return pages
}

// longestGrams returns the grams of a pattern that rule out most.
func longestGrams(pattern []byte) (grams []sievedGram) {
	size := 0
	eachGramEnd(pattern, 0, func(gram uint64, longest int) {
		if longest > size {
			grams, size = grams[:0], longest
		}
		if longest == size {
			grams = append(grams, hashGram(gram, size))
		}
	})
	return grams[:min(len(grams), maxGramsSifted)]
}

// sift reports whether a stripe may hold all the grams.
func (r Reader) sift(stripe int, grams []sievedGram) (bool, error) {
	if stripe >= len(r.Sieves) {
		return true, nil
	}
	first, pages := 0, r.Sieves[stripe]
	for _, before := range r.Sieves[:stripe] {
		first += before
	}
	for _, hashed := range grams {
		page, err := r.Source(Place{sievesSection, first + int(hashed.page%uint32(pages))})
		if err != nil {
			return false, err
		} else if len(page) != sievePageBytes {
			return false, ErrMalformed
		} else if !bloom.Filter(page).MayHold(hashed.Hash) {
			return false, nil
		}
	}
	return true, nil
}
