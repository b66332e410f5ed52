package supervisor

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/tidwall/gjson"

	"pdpp/pkg/connector"
)

// ledger gathers a run's cursors and the evidence that decides which of them
// may be committed. A cursor must never pass an item that is neither stored
// nor on the list of gaps.
type ledger struct {
	manifest *connector.Manifest
	streams  map[string]*connector.Stream
	cursors  map[string]Cursor
	gaps     gapList
	// missing holds the required keys not hydrated, for each boundary reported.
	missing      map[boundary]keySet
	missingBytes int
	// failed streams said so themselves; overflowed ones passed our limits.
	failed, overflowed map[string]bool
}

// boundary is a detail stream and the stream whose checkpoint it gates.
type boundary struct{ stream, parent string }

// itemKey is a record's key, where 7 and "7" are the same.
type itemKey string

// keySet is read from a list, forgiving repeats.
type keySet map[itemKey]struct{}

func (s *keySet) UnmarshalJSON(text []byte) error {
	list := gjson.ParseBytes(text)
	if list.Type == gjson.Null {
		return nil
	}
	*s = keySet{}
	valid := list.IsArray()
	list.ForEach(func(_, key gjson.Result) bool {
		(*s)[itemKey(key.String())] = struct{}{}
		valid = valid && (key.Type == gjson.String || key.Type == gjson.Number)
		return valid
	})
	if !valid {
		return errors.New("keys must be a list of strings or numbers")
	}
	return nil
}

func newLedger(m *connector.Manifest) *ledger {
	l := &ledger{
		manifest: m, streams: map[string]*connector.Stream{}, cursors: map[string]Cursor{},
		gaps: gapList{byItem: map[gapItem]*gap{}, byID: map[string]*gap{}}, missing: map[boundary]keySet{},
		failed: map[string]bool{}, overflowed: map[string]bool{},
	}
	for i := range m.Streams {
		l.streams[m.Streams[i].Name] = &m.Streams[i]
	}
	return l
}

func (l *ledger) declares(stream string) bool { return l.streams[stream] != nil }

func (l *ledger) markFailed(stream string) {
	if l.declares(stream) {
		l.failed[stream] = true
	}
}

type coverageMessage struct {
	Stream      string `json:"stream"`
	StateStream string `json:"state_stream"`
	Required    keySet `json:"required_keys"`
	Hydrated    keySet `json:"hydrated_keys"`
	// OptionalSkips will never be available, so waiting for them is useless.
	OptionalSkips keySet `json:"optional_skip_keys"`
}

func (l *ledger) addCoverage(m coverageMessage) error {
	stream := l.streams[m.Stream]
	switch {
	case stream == nil:
		return nil // Out of scope, like its records.
	case stream.StateStream != "":
		// The protocol forbids this report, but a published connector sends it.
		m.StateStream = stream.StateStream
	case !l.declares(m.StateStream), len(stream.ParentStreams) > 0 && !slices.Contains(stream.ParentStreams, m.StateStream):
		return violationf("sent DETAIL_COVERAGE for %q under a parent that its manifest does not declare", m.Stream)
	}
	edge := boundary{m.Stream, m.StateStream}
	if l.missing[edge] == nil {
		l.missing[edge] = keySet{}
	}
	for _, settled := range []keySet{m.Hydrated, m.OptionalSkips} {
		for key := range settled {
			delete(m.Required, key)
			delete(l.missing[edge], key)
			l.gaps.hydrate(edge, key)
		}
	}
	for key := range m.Required {
		if _, noted := l.missing[edge][key]; noted {
			continue
		}
		const entryOverhead = 32
		if l.missingBytes += len(key) + entryOverhead; l.missingBytes > maxMissingBytes {
			l.overflowed[m.Stream] = true
			break
		}
		l.missing[edge][key] = struct{}{}
	}
	return nil
}

func (l *ledger) addGap(g gap) error {
	if g.Stream == "" {
		return violationf("sent DETAIL_GAP without a stream")
	}
	if l.declares(g.Stream) && !l.gaps.report(&g) {
		l.overflowed[g.Stream] = true
		if l.declares(g.ParentStream) {
			l.overflowed[g.ParentStream] = true
		}
	}
	return nil
}

// parents lists the other streams whose checkpoints cover a stream, by its
// manifest or by this run's coverage reports.
func (l *ledger) parents(name string) []string {
	stream := l.streams[name]
	parents := slices.Clone(stream.ParentStreams)
	if stream.StateStream != "" {
		parents = append(parents, stream.StateStream)
	}
	for edge := range l.missing {
		if edge.stream == name && edge.parent != name && !slices.Contains(parents, edge.parent) {
			parents = append(parents, edge.parent)
		}
	}
	return parents
}

// unaccounted counts a boundary's missing keys that no pending gap stands for.
func (l *ledger) unaccounted(edge boundary) int {
	soleParent := len(l.parents(edge.stream)) <= 1
	count := 0
	for key := range l.missing[edge] {
		if !l.gaps.pending(edge, key) && (!soleParent || !l.gaps.pending(boundary{stream: edge.stream}, key)) {
			count++
		}
	}
	return count
}

// holds says, for each checkpoint that must stay where it was, why.
func (l *ledger) holds() map[string]string {
	held := map[string]string{}
	var hold func(stream, why string)
	hold = func(stream, why string) {
		if held[stream] == "" && l.declares(stream) {
			held[stream] = why
			for _, parent := range l.parents(stream) {
				hold(parent, why)
			}
		}
	}
	for _, s := range l.manifest.Streams {
		if l.failed[s.Name] {
			hold(s.Name, s.Name+" could not be collected")
		}
		if l.overflowed[s.Name] {
			hold(s.Name, s.Name+" has too many items left to retry")
		}
		for _, parent := range append(l.parents(s.Name), s.Name) {
			edge := boundary{s.Name, parent}
			if l.missing[edge] == nil && slices.Contains(s.ParentStreams, parent) {
				hold(parent, s.Name+" did not report what it covered")
			} else if count := l.unaccounted(edge); count > 0 {
				hold(parent, fmt.Sprintf("%s lacks %d of its items", s.Name, count))
			}
		}
	}
	return held
}

// settle returns the checkpoints and gaps to commit, and notes what is left over.
func (l *ledger) settle(note func(Note)) (map[string]Cursor, json.RawMessage) {
	held := l.holds()
	for _, s := range l.manifest.Streams {
		why := held[s.Name]
		for shared := l.streams[s.StateStream]; why == "" && shared != nil; shared = l.streams[shared.StateStream] {
			why = held[shared.Name]
		}
		if why != "" && l.cursors[s.Name] != nil {
			delete(l.cursors, s.Name)
			note(Note{Kind: NoteRuntime, Stream: s.Name, Reason: "checkpoint_held",
				Message: "The checkpoint was not advanced because " + why + ". The next run covers the same ground."})
		}
	}
	if pending := len(l.gaps.byItem); pending > 0 {
		note(Note{Kind: NoteRuntime, Reason: "gaps_pending", Message: fmt.Sprintf("Items left for the next run to retry: %d.", pending)})
	}
	return l.cursors, l.gaps.save()
}
