package runs

import (
	"pdpp/internal/base/keyset"
	"pdpp/internal/core/runs/supervisor"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// account is what a run has done so far. The execution's mu guards it.
type account struct {
	counts api.RunCounts
	tally  supervisor.Tally
	keys   keyset.Set
	// waiting counts the changes that were taken and are not yet stored, and waitingReads those of them that are no deletes.
	waiting, waitingReads int64
	blobsBefore           int64
	// remarks counts the daemon's own notes.
	remarks int64
}

// take counts a record as it arrives.
func (a *account) take(change recordlog.Change, rejected bool) {
	a.counts.RecordsEmitted++
	if rejected {
		a.counts.RecordsRead++
		a.counts.RecordsRejected++
		return
	}
	a.waiting++
	if change.Delete {
		return
	}
	a.waitingReads++
	a.counts.RecordsRead++
	if !a.keys.Add(change.Stream, change.Key) {
		a.counts.RecordsRepeated++
	}
}

// passOver counts a record that the screen has refused, given all that it has.
func (a *account) passOver(soFar api.PassedOver) {
	a.counts.RecordsEmitted++
	a.counts.RecordsRead++
	a.counts.PassedOver = soFar
}

// applied is what one batch did to a store.
type applied struct {
	changes, reads, changed, added int64
	blobs                          int64
}

// apply stores a batch. The caller holds the write lock, so the difference in the counts is the batch's own.
func apply(store *vault.Store, changes []recordlog.Change) (done applied, err error) {
	done.changes, done.reads = int64(len(changes)), countReads(changes)
	var removed int64
	for _, change := range changes {
		if !change.Delete {
			continue
		}
		if _, found, _ := store.Get(change.Stream, change.Key); found { // Apply meets the same error
			removed++
		}
	}
	before := recordCount(store.Summary())
	if done.changed, err = store.Apply(changes); err != nil {
		return applied{}, err
	}
	after := store.Summary()
	done.added, done.blobs = recordCount(after)-before+removed, after.BlobCount
	return done, nil
}

func countReads(changes []recordlog.Change) (reads int64) {
	for i := range changes {
		if !changes[i].Delete {
			reads++
		}
	}
	return reads
}

func recordCount(summary recordlog.Summary) (records int64) {
	for _, stream := range summary.Streams {
		records += stream.Records
	}
	return records
}

func (a *account) stored(done applied) {
	a.waiting -= done.changes
	a.waitingReads -= done.reads
	a.counts.RecordsChanged += done.changed
	a.counts.RecordsNew += done.added
	a.counts.AttachmentsNew = max(done.blobs-a.blobsBefore, 0)
}

// close leaves out of the counts what a stopped run never stored.
func (a *account) close(tally supervisor.Tally) {
	a.tally = tally
	a.counts.RecordsEmitted -= a.waiting
	a.counts.RecordsRead -= a.waitingReads
	a.counts.RecordsRepeated = min(a.counts.RecordsRepeated, a.counts.RecordsRead-a.counts.RecordsNew)
	a.waiting, a.waitingReads, a.keys = 0, 0, keyset.Set{}
}

func (a *account) total() api.RunCounts {
	counts := a.counts
	counts.RecordsRead = max(counts.RecordsRead-a.tally.Revised, counts.RecordsNew) + a.tally.Repeats
	counts.RecordsRepeated += a.tally.Repeats
	counts.SkipCount, counts.HarmlessSkips = a.tally.Skips, a.tally.Harmless
	counts.NotReadCount, counts.NoteCount = a.tally.NotRead, a.tally.Remarks+a.remarks
	return counts
}

// allRejected reports whether there were records, and none could be stored.
func (a *account) allRejected() bool {
	return a.counts.RecordsRejected > 0 && a.counts.RecordsRejected == a.counts.RecordsEmitted
}

// countsSince stands in for the account that died with the daemon.
func countsSince(before, after controldb.Holdings) api.RunCounts {
	added := max(after.Records()-before.Records(), 0)
	return api.RunCounts{
		RecordsEmitted: added, RecordsChanged: added, RecordsRead: added, RecordsNew: added, AttachmentsNew: max(after.BlobCount-before.BlobCount, 0),
	}
}
