package supervisor

import "pdpp/internal/domain/skips"

// Tally counts what a connector read and did not send. It covers every skip,
// although only the first ones become notes.
type Tally struct {
	// Skips includes Harmless and NotRead, and not Remarks.
	Skips, Harmless, NotRead int64
	Remarks                  int64
	Repeats                  int64
	// Revised counts the records that were sent without being read from the source.
	Revised int64
}

// maxCount keeps a connector's figures from overflowing their sums.
const maxCount = 1 << 32

// Add counts a note, if it is a skip or a remark.
func (t *Tally) Add(n Note) {
	count := min(max(n.Count, 1), maxCount)
	if n.Kind == NoteRemark {
		t.Remarks += count
	}
	if n.Kind != NoteSkip {
		return
	}
	t.Skips += count
	switch skips.CostOf(n.Reason) {
	case skips.Loss:
		t.NotRead += count
	case skips.Harmless, skips.OtherFile:
		t.Harmless += count
	case skips.Part, skips.Note:
	}
}
