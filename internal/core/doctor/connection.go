package doctor

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"

	"pdpp/internal/core/runs"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/format1"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

func fromBackup(id string) string {
	return `bring back a copy from a backup with "pdppctl restore FILE --connection ` + id + `".`
}

func (e *exam) checkConnection(ctx context.Context, id string) error {
	mend, command := "Connect its source again, or "+fromBackup(id)+" Then delete this one.", "pdppctl connections delete "+id+" --dry-run"
	err := e.connections.Read(id, func(store *vault.Store) error {
		mend, command = "Rewrite the store, which keeps all that can be read. Should that fail: "+mend, "pdppctl connections compact "+id
		loss, err := store.Check()
		summary := store.Summary()
		e.addLoss(id, loss, err == nil && !summary.Unsealed)
		if err != nil && !loss.Any() {
			return err
		}
		if summary.Unsealed {
			e.checkup.UnsealedCount++
		}
		for _, stream := range summary.Streams {
			e.checkup.RecordCount += stream.Records
		}
		e.checkup.BlobCount += summary.BlobCount
		if err := e.checkBlobs(ctx, id, store); err != nil {
			return err
		}
		if summary.PurgeDue && (e.damaged(id) || e.connections.Keys().CheckKey(id) != nil) {
			e.add(api.Finding{
				Check: api.CheckStores, ConnectionID: id, Path: e.path(id, vault.DataFile),
				Message: "A record that was deleted from " + id + " is hidden, but its bytes are not erased, since the store cannot be rewritten.",
				Mend:    "Mend the other findings, and then compact the connection.", Command: "pdppctl connections compact " + id,
			})
		}
		return e.checkReferences(ctx, id, store)
	})
	if err == nil {
		err = cmp.Or(e.checkSecrets(id), e.whileIdle(id, e.checkAtRest))
	}
	switch api.CodeOf(err) {
	case api.CodeConnectionNotFound:
		return nil // deleted meanwhile
	case api.CodeStoreKeyMissing:
		e.addKeyless(id, err)
	case api.CodeStoreCorrupt, api.CodeStoreTooNew, api.CodeStorageFailed:
		e.add(withOwnMend(api.Finding{
			Check: api.CheckStores, ConnectionID: id, Path: e.path(id, vault.DataFile), Message: err.Error(),
			Mend: mend, Command: command,
		}, err))
	case "":
	default:
		return err
	}
	for _, name := range e.connections.Links(id) {
		e.add(api.Finding{
			Check: api.CheckLeftovers, ConnectionID: id, Path: e.path(id, name), Message: "This is a link, and deleting " + id + " would not erase what it leads to.",
			Mend: "Stop the daemon, and put the files themselves in its place. To keep a connection on another disk, link its whole directory.",
		})
	}
	e.checkup.ConnectionCount++
	e.checkModes(id, e.path(id), e.path(id, vault.DataFile), e.path(id, packfile.Dir), e.path(id, format1.BlobsDir), e.connections.Keys().File(id), e.path(id, runs.HomeDir), e.path(id, runs.TempDir))
	return nil
}

// namesRoom is enough to name the records of several damaged blocks.
const namesRoom = 32 << 10

// damaged reports whether part of a connection has been found unreadable.
func (e *exam) damaged(id string) bool {
	return slices.ContainsFunc(e.checkup.Findings, func(f api.Finding) bool {
		return f.ConnectionID == id && (f.Check == api.CheckStores || f.Check == api.CheckBlobs)
	})
}

func dropDamaged(id string) string { return "pdppctl connections compact " + id + " --drop-damaged" }

// addLoss is told whether the store can still take the records again.
func (e *exam) addLoss(id string, loss vault.Loss, writable bool) {
	finding := api.Finding{Check: api.CheckStores, ConnectionID: id, Path: e.path(id, vault.DataFile)}
	if loss.Records > 0 {
		finding.Message = fmt.Sprintf("Damage has cost %s %s; the rest can be read and exported. Lost: %s.", id, count(loss.Records, "record"), loss.List(namesRoom))
		finding.Mend = "Collect everything again, which replaces them, and then compact the connection. Or " + fromBackup(id)
		finding.Command = "pdppctl connections run " + id + " --full && pdppctl connections compact " + id
		if !writable || loss.Unnamed > 0 {
			finding.Mend = "Put back a sound copy of the file if you have one. Otherwise give up what is damaged, and collect everything again. Or " + fromBackup(id)
			finding.Command = dropDamaged(id) + " && pdppctl connections run " + id + " --full"
		}
		e.add(finding)
	}
	if loss.Blobs > 0 {
		finding.Message = fmt.Sprintf("Damage has taken %s off the list of %s.", count(loss.Blobs, "attachment"), id)
		finding.Mend = "Put back a sound copy of the file if you have one. Otherwise give them up, and collect everything again. Or " + fromBackup(id)
		finding.Command = dropDamaged(id) + " && pdppctl connections run " + id + " --full"
		e.add(finding)
	}
	if loss.Docs {
		finding.Message = "Some of the settings, checkpoints or run messages of " + id + " are damaged."
		finding.Mend = "Rewrite the store without them, and enter the settings again if they are gone. Or " + fromBackup(id)
		finding.Command = dropDamaged(id)
		e.add(finding)
	}
}

func (e *exam) checkBlobs(ctx context.Context, id string, store *vault.Store) error {
	var damaged int64
	var first string
	kind := "attachments"
	err := store.EachBlob(func(blob api.Blob) error {
		if store.VerifyBlob(blob) != nil {
			damaged, first = damaged+1, cmp.Or(first, blob.BlobID)
			if blob.Original {
				kind = "attachments and originals"
			}
		}
		return ctx.Err()
	})
	if err == nil && damaged > 0 {
		// A delete makes every blob look lost.
		_, err = store.Originals("", 1)
	}
	if err != nil || damaged == 0 {
		return err
	}
	finding := api.Finding{
		Check: api.CheckBlobs, ConnectionID: id, Path: e.path(id, packfile.Dir),
		Message: fmt.Sprintf("Of the %s of %s, %d cannot be read or no longer match their checksums. The first is %s.", kind, id, damaged, first),
		Mend:    "If a file was moved out of this folder, put it back. Otherwise collect everything again, which replaces them, or " + fromBackup(id),
		Command: "pdppctl connections run " + id + " --full",
	}
	if store.Summary().Unsealed {
		finding.Path, finding.Command = e.path(id, format1.BlobsDir), dropDamaged(id)+" && "+finding.Command
	}
	e.add(finding)
	return nil
}

func (e *exam) checkReferences(ctx context.Context, id string, store *vault.Store) error {
	var missing int64
	var first string
	err := store.EachMissingBlob(func(stream, key, blobID string) error {
		missing, first = missing+1, cmp.Or(first, fmt.Sprintf("%s, in the record %.100q of %s", blobID, key, stream))
		return ctx.Err()
	})
	if err == nil && missing > 0 {
		e.add(api.Finding{
			Check: api.CheckBlobs, ConnectionID: id, Path: e.path(id, vault.DataFile),
			Message: fmt.Sprintf("The records of %s refer to %s that it does not hold. The first is %s.", id, count(missing, "attachment"), first),
			Mend:    "If they came from an export, import it again with its folder of attachments beside it. Otherwise collect everything again, or delete those records.",
			Command: "pdppctl import FILE.ndjson --into " + id,
		})
	}
	return err
}

// checkAtRest makes the checks that hold only while nothing writes.
func (e *exam) checkAtRest(conn controldb.Connection) error {
	id := conn.ID
	stored, err := e.connections.Stored(id)
	if err != nil {
		return err
	}
	if !sameCounts(conn.Holdings, stored) {
		e.add(countsFinding(conn, stored))
	}
	if _, err := os.Lstat(e.path(id, runs.TempDir)); err == nil {
		e.addLeftover(id, e.path(id, runs.TempDir), "A run of "+id+" left its temporary files behind.")
	}
	// Beside damage, a file of another name may be the very one that is missing.
	if e.damaged(id) {
		return nil
	}
	return e.connections.Read(id, func(store *vault.Store) error {
		for _, name := range store.StrayFiles() {
			e.addLeftover(id, e.path(id, packfile.Dir, name), "This file is among the attachments of "+id+", and is not one of them.")
		}
		return nil
	})
}

func countsFinding(conn controldb.Connection, stored controldb.Holdings) api.Finding {
	finding := api.Finding{
		Check: api.CheckCounts, ConnectionID: conn.ID,
		Message: fmt.Sprintf("%s is listed with %s and %s, and its store holds %d and %d.", conn.ID,
			count(conn.Holdings.Records(), "record"), count(conn.Holdings.BlobCount, "attachment"), stored.Records(), stored.BlobCount),
		Mend: "Take the counts from the store.", Command: "pdppctl doctor --recount",
	}
	if stored.Version < conn.Holdings.Version {
		finding.Message += " The store is older than it should be, and lacks the latest changes."
		finding.Mend = "Put back a newer copy of the store if you have one. Otherwise accept this one, and collect again."
	}
	return finding
}
