package erase

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strings"
	"time"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/core/search"
	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

const (
	// shown is how many parties, sample records and wider words a preview has.
	shown = 5
	// mostParties bounds the memory of counting them. Past it, the rarest are forgotten.
	mostParties = 50_000
)

// survey sums up the records of a plan, in bounded memory.
type survey struct {
	zone             *time.Location
	earliest, latest *time.Time
	parties          map[string]int64
	sample           []sampled
	// widened counts the records that match only within a longer word, and wider has some of those words.
	widened int64
	wider   []string
}

type sampled struct {
	// draw spreads the sample over the plan, and is the same at each preview.
	draw  uint64
	slice *grants.Slice
	entry recordlog.Entry
}

func newSurvey(zone *time.Location) *survey { return &survey{zone: zone, parties: map[string]int64{}} }

func (v *survey) add(selection *search.Selection, slice *grants.Slice, entry recordlog.Entry) {
	if moment, known := slice.TimeOf(entry.Data, v.zone); known {
		v.addTime(moment.At.In(v.zone))
	}
	v.addParty(partyOf(slice.Meaning, entry.Data))
	v.addToSample(slice, entry)
	word := selection.Widened(slice, entry.Data)
	if word == "" {
		return
	}
	v.widened++
	if len(v.wider) < shown && !slices.Contains(v.wider, word) {
		v.wider = append(v.wider, word)
	}
}

func (v *survey) addTime(at time.Time) {
	if at.Year() < 0 || at.Year() > 9999 {
		return // JSON has no such time
	}
	if v.earliest == nil || at.Before(*v.earliest) {
		v.earliest = &at
	}
	if v.latest == nil || at.After(*v.latest) {
		v.latest = &at
	}
}

// partyOf returns who sent a record or, if it is about money, who was paid.
func partyOf(meaning connector.Meaning, data []byte) string {
	const longest = 120
	fields := meaning.Party
	if len(fields) == 0 && (meaning.Amount != "" || meaning.Kind == connector.KindContact) {
		fields = meaning.Title
	}
	for _, field := range fields {
		if name := jsonfield.Get(data, field).Str; name != "" {
			return strings.Clone(querylang.Excerpt(name, 0, longest))
		}
	}
	return ""
}

func (v *survey) addParty(name string) {
	if name == "" {
		return
	}
	v.parties[name]++
	if len(v.parties) <= mostParties {
		return
	}
	for rare := int64(1); len(v.parties) > mostParties/2; rare++ {
		maps.DeleteFunc(v.parties, func(_ string, count int64) bool { return count <= rare })
	}
}

func (v *survey) addToSample(slice *grants.Slice, entry recordlog.Entry) {
	const goldenRatio = 0x9e3779b97f4a7c15
	draw := (entry.Seq + uint64(crc32.ChecksumIEEE([]byte(slice.Connection.ID)))) * goldenRatio
	if len(v.sample) == shown && draw >= v.sample[shown-1].draw {
		return
	}
	v.sample = append(v.sample, sampled{draw, slice, entry.Clone()})
	slices.SortFunc(v.sample, func(a, b sampled) int { return cmp.Compare(a.draw, b.draw) })
	v.sample = v.sample[:min(len(v.sample), shown)]
}

func (v *survey) commonest() []api.PartyCount {
	parties := []api.PartyCount{}
	for name, count := range v.parties {
		parties = append(parties, api.PartyCount{Name: name, RecordCount: count})
	}
	slices.SortFunc(parties, func(a, b api.PartyCount) int {
		return cmp.Or(cmp.Compare(b.RecordCount, a.RecordCount), strings.Compare(a.Name, b.Name))
	})
	return parties[:min(len(parties), shown)]
}

// results returns the sample, oldest first, and what has no time last.
func (v *survey) results(selection *search.Selection) []api.SearchResult {
	results := []api.SearchResult{}
	for _, one := range v.sample {
		results = append(results, selection.Result(one.slice, one.entry))
	}
	never := time.Date(10_000, 1, 1, 0, 0, 0, 0, time.UTC)
	slices.SortStableFunc(results, func(a, b api.SearchResult) int {
		return cmp.Or(a.OccurredAt, &never).Compare(*cmp.Or(b.OccurredAt, &never))
	})
	return results
}

func (v *survey) warnings() []api.Warning {
	if v.widened == 0 {
		return []api.Warning{}
	}
	quoted := make([]string, len(v.wider))
	for i, word := range v.wider {
		quoted[i] = `"` + strings.ToValidUTF8(word, "") + `"`
	}
	return []api.Warning{{Code: api.WarningWidened, Message: fmt.Sprintf(
		"In %s the query matches only a part of a longer word or address, such as %s. For a whole address use with:ADDRESS, and for a whole value FIELD:=VALUE.",
		records(v.widened), reads.Listed(quoted, "or"))}}
}
