package importer

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize/english"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/domain/walk"
)

// archiveParts finds the gaps in the numbers of a Takeout's parts.
type archiveParts struct {
	// sets holds each Takeout by what comes before the number in its parts' names.
	sets map[string]*partSet
	// loose holds the numbers of files too large for an archive, which Google gives a part's number of their own.
	loose map[int]bool
	// lastDir spares the files of one folder the same search.
	lastDir string
}

type partSet struct {
	numbers   map[int]bool
	extension string
}

var (
	partName  = lazyre.New(`(?i)^(takeout.*)-(\d{3})(?: ?\(\d+\))?(\.zip|\.tgz|\.tar\.gz)?$`)
	looseName = lazyre.New(`-(\d{3})(?: ?\(\d+\))?\.\w+$`)
)

// smallestPart is the least size that Takeout offers for an archive.
const smallestPart = 1e9

func (a *archiveParts) note(file walk.File) {
	if a.sets == nil {
		a.sets, a.loose = map[string]*partSet{}, map[int]bool{}
	}
	dir, base := path.Split(file.Where)
	if dir != a.lastDir {
		a.lastDir = dir
		// Folders above the chosen one say nothing of what was chosen.
		for name := range strings.SplitSeq(strings.TrimPrefix(dir, path.Dir(file.Root)+"/"), "/") {
			a.noteName(name)
		}
	}
	if file.Archive != "" || a.noteName(base) || file.Size < smallestPart && path.Ext(base) != ".mbox" {
		return
	}
	if match := looseName().FindStringSubmatch(base); match != nil {
		number, _ := strconv.Atoi(match[1])
		a.loose[number] = true
	}
}

func (a *archiveParts) noteName(name string) (isPart bool) {
	match := partName().FindStringSubmatch(name)
	if match == nil {
		return false
	}
	if a.sets[match[1]] == nil {
		a.sets[match[1]] = &partSet{numbers: map[int]bool{}, extension: match[3]}
	}
	number, _ := strconv.Atoi(match[2])
	a.sets[match[1]].numbers[number] = true
	return true
}

// MissingParts names the parts of a Takeout that are numbered below one that is
// there. Nothing in a Takeout says how many follow the highest.
func (s *Survey) MissingParts() []string {
	missing := []string{}
	for _, stem := range slices.Sorted(maps.Keys(s.archives.sets)) {
		set := s.archives.sets[stem]
		highest := slices.Max(slices.Collect(maps.Keys(set.numbers)))
		for number := range s.archives.loose {
			highest = max(highest, number)
		}
		for number := 1; number < highest; number++ {
			if !set.numbers[number] && !s.archives.loose[number] {
				missing = append(missing, fmt.Sprintf("%s-%03d%s", stem, number, set.extension))
			}
		}
	}
	return missing
}

// MissingSummary is MissingParts for people, or "".
func (s *Survey) MissingSummary() string {
	const named = 10
	missing := s.MissingParts()
	switch more := len(missing) - named; {
	case len(missing) == 0:
		return ""
	case len(missing) == 1:
		return "A part of the Takeout is missing: " + missing[0] + ". Download it and import it too, before you delete anything at Google."
	case more > 0:
		missing = append(missing[:named], fmt.Sprintf("%d more", more))
	}
	return "Parts of the Takeout are missing: " + english.WordSeries(missing, "and") + ". Download them and import them too, before you delete anything at Google."
}
