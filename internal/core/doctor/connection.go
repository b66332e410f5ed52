package doctor

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"pdpp/internal/core/runs"
	"pdpp/internal/store/controldb"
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
		if e.addLoss(id, loss); err != nil && !loss.Any() {
			return err
		}
		summary := store.Summary()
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
		return e.checkReferences(ctx, id, store)
	})
	if err == nil {
		err = cmp.Or(e.checkSecrets(id), e.whileIdle(id, e.checkAtRest))
	}
	switch api.CodeOf(err) {
	case api.CodeConnectionNotFound:
		return nil // deleted meanwhile
	case api.CodeStoreKeyMissing:
		e.add(api.Finding{
			Check: api.CheckKey, ConnectionID: id, Path: e.connections.KeyFile(id), Message: err.Error(),
			Mend: "Put the key back, or start the daemon with the PDPP_KEYS_DIR that holds it; pdpp never makes a new one in its place. " +
				"If it is lost, connect its source again, or " + fromBackup(id) + " Then delete this one.",
			Command: "pdppctl connections delete " + id + " --dry-run",
		})
	case api.CodeStoreCorrupt, api.CodeStoreTooNew, api.CodeStorageFailed:
		e.add(withOwnMend(api.Finding{
			Check: api.CheckStores, ConnectionID: id, Path: e.path(id, vault.DataFile), Message: err.Error(),
			Mend: mend, Command: command,
		}, err))
	case "":
	default:
		return err
	}
	e.checkup.ConnectionCount++
	e.checkModes(id, e.path(id), e.path(id, vault.DataFile), e.path(id, vault.PacksDir), e.path(id, vault.Format1Blobs), e.connections.KeyFile(id), e.path(id, runs.HomeDir), e.path(id, runs.TempDir))
	return nil
}

// namesRoom is enough to name the records of several damaged blocks.
const namesRoom = 32 << 10

func (e *exam) addLoss(id string, loss vault.Loss) {
	finding := api.Finding{Check: api.CheckStores, ConnectionID: id, Path: e.path(id, vault.DataFile)}
	if loss.Records > 0 {
		finding.Message = fmt.Sprintf("Damage has cost %s %s; the rest can be read and exported. Lost: %s.", id, count(loss.Records, "record"), loss.List(namesRoom))
		finding.Mend = "Collect everything again, which replaces them, and then compact the connection. Or " + fromBackup(id)
		finding.Command = "pdppctl connections run " + id + " --full && pdppctl connections compact " + id
		e.add(finding)
	}
	if loss.Docs {
		finding.Message = "Some of the settings, checkpoints or run messages of " + id + " are damaged."
		finding.Mend = "Rewrite the store without them, and enter the settings again if they are gone. Or " + fromBackup(id)
		finding.Command = "pdppctl connections compact " + id
		e.add(finding)
	}
}

func (e *exam) checkBlobs(ctx context.Context, id string, store *vault.Store) error {
	var damaged int64
	var first string
	err := store.EachBlob(func(blob api.Blob) error {
		if store.VerifyBlob(blob) != nil {
			damaged, first = damaged+1, cmp.Or(first, blob.BlobID)
		}
		return ctx.Err()
	})
	if err == nil && damaged > 0 {
		// A delete makes every blob look lost.
		_, err = store.Blobs("", 1)
	}
	if err == nil && damaged > 0 {
		e.add(api.Finding{
			Check: api.CheckBlobs, ConnectionID: id, Path: e.path(id, vault.PacksDir),
			Message: fmt.Sprintf("Of the attachments of %s, %d cannot be read or no longer match their checksums. The first is %s.", id, damaged, first),
			Mend:    "Collect everything again, which replaces them, or " + fromBackup(id),
			Command: "pdppctl connections run " + id + " --full",
		})
	}
	return err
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
	return e.connections.Read(id, func(store *vault.Store) error {
		for _, name := range store.StrayFiles() {
			e.addLeftover(id, e.path(id, vault.PacksDir, name), "This file is among the attachments of "+id+", and is not one of them.")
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
