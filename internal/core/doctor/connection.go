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

func (e *exam) checkConnection(ctx context.Context, id string) error {
	err := e.connections.Read(id, func(store *vault.Store) error {
		if err := store.Check(); err != nil {
			return err
		}
		summary := store.Summary()
		for _, stream := range summary.Streams {
			e.checkup.RecordCount += stream.Records
		}
		e.checkup.BlobCount += summary.BlobCount
		return e.checkBlobs(ctx, id, store)
	})
	if err == nil {
		err = cmp.Or(e.checkSecrets(id), e.whileIdle(id, e.checkAtRest))
	}
	switch api.CodeOf(err) {
	case api.CodeConnectionNotFound:
		return nil // deleted meanwhile
	case api.CodeStoreCorrupt, api.CodeStoreTooNew, api.CodeStorageFailed:
		e.add(withOwnMend(api.Finding{
			Check: api.CheckStores, ConnectionID: id, Path: e.path(id, vault.DataFile), Message: err.Error(),
			Mend: "Restore a backup into another home, stop the daemon, and copy this connection's directory from there. " +
				"Failing that, export what can still be read, delete the connection, and connect its source again.",
			Command: "pdppctl connections delete " + id + " --dry-run",
		}, err))
	case "":
	default:
		return err
	}
	e.checkup.ConnectionCount++
	e.checkModes(id, e.path(id), e.path(id, vault.DataFile), e.path(id, vault.BlobsDir), e.path(id, runs.HomeDir), e.path(id, runs.TempDir))
	return nil
}

func (e *exam) checkBlobs(ctx context.Context, id string, store *vault.Store) error {
	var damaged, exposed int64
	var first string
	err := store.EachBlob(func(blob api.Blob) error {
		path := e.path(id, vault.BlobsDir, blob.SHA256)
		if store.VerifyBlob(blob) != nil {
			if damaged++; first == "" {
				first = path
			}
		} else if _, open := openToOthers(path); open {
			exposed++
		}
		return ctx.Err()
	})
	if err == nil && damaged > 0 {
		// A delete makes every blob look lost.
		_, err = store.Blobs("", 1)
	}
	if err == nil && damaged > 0 {
		e.add(api.Finding{
			Check: api.CheckBlobs, ConnectionID: id, Path: first,
			Message: fmt.Sprintf("Of the attachments of %s, %d cannot be read or no longer match their checksums.", id, damaged),
			Mend:    "Collect everything again, which replaces them, or copy the files from a restored backup.",
			Command: "pdppctl connections run " + id + " --full",
		})
	}
	if exposed > 0 {
		e.add(api.Finding{
			Check: api.CheckModes, ConnectionID: id, Path: e.path(id, vault.BlobsDir),
			Message: fmt.Sprintf("Other users have rights to %s of %s.", count(exposed, "attachment"), id),
			Mend:    "Take their rights away.", Command: "chmod -R go= %s",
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
		names, err := store.UnlistedBlobs()
		for _, name := range names {
			e.addLeftover(id, e.path(id, vault.BlobsDir, name), "This file is among the attachments of "+id+", and is not one of them.")
		}
		return err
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
