package termindex

import (
	"pdpp/internal/base/bloom"
)

// A short fragment has too few rows to rule out many blocks. So each stripe also has a
// sieve: a Bloom filter, in pages, of every run of three to five bytes in its terms. Runs
// with a digit are left out, since ids would give millions of them.
const (
	minSieved, maxSieved = 3, 5
	sieveBitsPerRun      = 12
	sievePageBytes       = 125 * bloom.LineBytes
	// maxSievePages has many divisors, to any of which a sieve can be folded.
	maxSievePages = 240
	// maxRunsSifted bounds the pages that one search consults in a stripe.
	maxRunsSifted = 3
)

// sievedRun is the hash of a run. page picks a page, by its remainder.
type sievedRun struct {
	page uint32
	bloom.Hash
}

func hashRun(gram uint64, size int) sievedRun {
	first := gram << (64 - 8*size) >> (64 - 8*size) * 0x9e3779b97f4a7c15
	second := (first ^ first>>29) * 0xbf58476d1ce4e5b9
	third := (second ^ second>>32) * 0x94d049bb133111eb
	return sievedRun{uint32(first >> 32), bloom.Hash{Line: second, Picks: third >> 24}}
}

// eachRunEnd visits each byte, from an offset on, at which runs end. The last bytes
// of gram are the longest of them.
func eachRunEnd(text []byte, from int, visit func(gram uint64, longest int)) {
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
	runs  int
}

// add takes a term that shares its first bytes with the one added before.
func (s *sieve) add(term []byte, shared int) {
	if s.pages == nil {
		s.pages = new([maxSievePages][sievePageBytes]byte)
	}
	eachRunEnd(term, shared, func(gram uint64, longest int) {
		for size := minSieved; size <= longest; size++ {
			if run := hashRun(gram, size); bloom.Filter(s.pages[run.page%maxSievePages][:]).Add(run.Hash) {
				s.runs++
			}
		}
	})
}

// finish passes on the fewest pages that hold the runs, and returns their number.
func (s *sieve) finish(emit func([]byte)) (pages int) {
	pages = min(s.runs*sieveBitsPerRun/8/sievePageBytes+1, maxSievePages)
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

// longestRuns returns the runs of a pattern that rule out most.
func longestRuns(pattern []byte) (runs []sievedRun) {
	size := 0
	eachRunEnd(pattern, 0, func(gram uint64, longest int) {
		if longest > size {
			runs, size = runs[:0], longest
		}
		if longest == size {
			runs = append(runs, hashRun(gram, size))
		}
	})
	return runs[:min(len(runs), maxRunsSifted)]
}

// sift reports whether a stripe may hold all the runs.
func (r Reader) sift(stripe int, runs []sievedRun) (bool, error) {
	if stripe >= len(r.Sieves) {
		return true, nil
	}
	first, pages := 0, r.Sieves[stripe]
	for _, before := range r.Sieves[:stripe] {
		first += before
	}
	for _, run := range runs {
		page, err := r.Source(Place{sievesSection, first + int(run.page%uint32(pages))})
		if err != nil {
			return false, err
		} else if len(page) != sievePageBytes {
			return false, ErrMalformed
		} else if !bloom.Filter(page).MayHold(run.Hash) {
			return false, nil
		}
	}
	return true, nil
}
