package importer

import (
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"pdpp/pkg/api"
)

// Account says in one line what a run did with all that it read.
func Account(counts api.RunCounts) string {
	if counts.RecordsRead == 0 && counts.NotReadCount == 0 {
		return "nothing has changed since the last run"
	}
	var parts []string
	add := func(count int64, words string, evenIfNone bool) {
		if count > 0 || evenIfNone {
			parts = append(parts, humanize.Comma(count)+" "+words)
		}
	}
	plural := func(count int64, noun string) string { return english.PluralWord(int(min(count, 2)), noun, "") }
	add(counts.RecordsRead, "read", true)
	add(counts.RecordsRepeated, plural(counts.RecordsRepeated, "repeat"), true)
	add(counts.AlreadyStored(), "already stored", false)
	add(counts.RecordsNew, "new", true)
	add(counts.RecordsBlocked, "erased before", false)
	add(counts.RecordsKeptOut, "kept out by a rule", false)
	add(counts.RecordsRejected, "rejected", false)
	add(counts.NotReadCount, "not read", true)
	add(counts.AttachmentsNew, plural(counts.AttachmentsNew, "attachment"), false)
	return strings.Join(parts, ", ")
}
