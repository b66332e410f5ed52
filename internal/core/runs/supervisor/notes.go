package supervisor

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"pdpp/pkg/connector"
)

// reporter passes a connector's words to the sink: redacted, shortened and
// few enough that no connector can fill the disk or keep the daemon busy.
type reporter struct {
	sink     Sink
	redactor *redactor
	counts   map[NoteKind]int
	tally    Tally

	waiting *connector.Progress
	// due fires when the next progress may be shown; nil when it may be at once.
	due <-chan time.Time
}

func (r *reporter) text(s string) string { return r.redactor.clean(s, maxTextBytes) }
func (r *reporter) name(s string) string { return r.redactor.clean(s, maxNameBytes) }

func (r *reporter) note(n Note) {
	r.tally.Add(n)
	if r.counts[n.Kind]++; r.counts[n.Kind] <= maxNotesPerKind {
		r.sink.Note(Note{Kind: n.Kind, Stream: r.name(n.Stream), Reason: r.name(n.Reason), Message: r.text(n.Message), Count: n.Count})
	}
}

func (r *reporter) progress(p connector.Progress) {
	r.waiting = &p
	if r.due == nil {
		r.showProgress()
	}
}

func (r *reporter) showProgress() {
	r.due = nil
	if p := r.waiting; p != nil {
		r.sink.Progress(connector.Progress{Stream: r.name(p.Stream), Message: r.text(p.Message), Count: p.Count, Total: p.Total})
		r.waiting, r.due = nil, time.After(progressInterval)
	}
}

// finish shows the last progress and says how many notes were left out.
func (r *reporter) finish() {
	r.showProgress()
	for _, kind := range slices.Sorted(maps.Keys(r.counts)) {
		if total := r.counts[kind]; total > maxNotesPerKind {
			r.sink.Note(Note{Kind: NoteRuntime, Reason: "notes_omitted",
				Message: fmt.Sprintf("Only the first %d of %d %s notes were kept.", maxNotesPerKind, total, kind)})
		}
	}
}
