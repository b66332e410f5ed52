package connections

import (
	"os"
	"strings"

	"pdpp/internal/base/ids"
	"pdpp/internal/base/naming"
	"pdpp/internal/base/shred"
	"pdpp/internal/core/audit"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Draft is a connection whose store is being filled from another's.
type Draft struct {
	ID     string
	Stores *vault.Pool
	// Scratch is a folder that is overwritten and removed afterwards, even after a crash.
	Scratch string
	// Check refuses early an original that this home could not take.
	Check func(original controldb.Connection) error
}

// CreateCopy makes a connection from the store that fill makes, and the row that it
// returns. The copy goes to the original's org and project if they are there. It
// has no schedule, device or runs.
func (s *Service) CreateCopy(c caller.Caller, op audit.Op, fill func(Draft) (controldb.Connection, error)) (conn controldb.Connection, err error) {
	if err := s.Keys().Check(); err != nil {
		return conn, err
	}
	var id, scratch string
	err = s.db.Update(func(tx *controldb.Tx) error {
		id, scratch = reserve(tx), reserve(tx)
		return nil
	})
	if err != nil {
		return conn, err
	}
	defer func() {
		// A mark stays if this fails, and start-up tries again.
		_, _ = s.erase(scratch)
		if err != nil {
			_, _ = s.erase(id)
		}
	}()
	if err := os.Mkdir(s.Dir(scratch), 0o700); err != nil {
		return conn, boltfile.WriteError(err)
	}
	shred.KeepInPlace(s.Dir(scratch))
	original, err := fill(Draft{ID: id, Stores: s.stores, Scratch: s.Dir(scratch), Check: s.checkInstalled})
	if err == nil {
		err = s.rebindConfig(original.ID, id)
	}
	if err != nil {
		return conn, err
	}
	conn = controldb.Connection{
		ID: id, ConnectorKey: original.ConnectorKey, DisplayName: original.DisplayName, OwnerNamed: original.OwnerNamed,
		Status: original.Status, RevokedAt: original.RevokedAt, SourceKind: original.SourceKind, Holdings: s.Recount(id),
	}
	err = s.db.Update(func(tx *controldb.Tx) error {
		if controldb.Orgs.Has(tx, original.OrgID) {
			c.OrgID = original.OrgID
		}
		conn.OrgID, conn.DisplayName = c.OrgID, freeName(tx, c.OrgID, original.DisplayName)
		req := api.NewConnection{ConnectorID: conn.ConnectorKey}
		if project, ok := controldb.Projects.Get(tx, original.ProjectID); ok && project.OrgID == c.OrgID {
			req.Project = project.ID
			if controldb.AuthConfigs.Has(tx, original.AuthConfigID) {
				req.AuthConfigID = original.AuthConfigID
			}
		}
		if err := s.commitCreate(tx, c, req, Origin{SignedIn: true}, &conn); err != nil {
			return err
		}
		tx.AfterCommit(s.wakeTidying)
		// Its data is as old as that, and so is in the backups since.
		conn.CreatedAt = original.CreatedAt
		controldb.Connections.Put(tx, id, conn)
		event := audit.New(c, op, id).About(conn)
		event.Data.RecordCount = new(conn.Holdings.Records())
		event.Append(tx)
		return runHooks(s.Hooks.Copied, tx, conn)
	})
	return conn, err
}

// freeName numbers a name that is taken, since commands accept a name for an id.
func freeName(tx *controldb.Tx, orgID, wanted string) string {
	var taken []string
	for _, conn := range tx.OrgConnections(orgID, "") {
		taken = append(taken, conn.DisplayName)
	}
	return naming.Free(wanted, taken)
}

// reserve returns a new id, whose directory is marked for erasure.
func reserve(tx *controldb.Tx) (id string) {
	for id == "" || tx.ConnectionIDUsed(id) {
		id = ids.Short("cin")
	}
	controldb.Erasures.Put(tx, id, tx.Now)
	return id
}

func (s *Service) checkInstalled(original controldb.Connection) error {
	if _, err := s.registry.Get(original.ConnectorKey); err != nil {
		return api.Errorf(api.CodeConnectorNotFound, "%s needs the connector %s, which is not installed here.", original.ID, original.ConnectorKey).
			Next("Install it with \"pdppctl connectors install\", and restore again.")
	}
	return nil
}

// rebindConfig carries over what is tied to a connection's id. Secrets that
// another key sealed stay unreadable, and the owner is asked for them again.
func (s *Service) rebindConfig(from, to string) error {
	return s.stores.Use(to, func(store *vault.Store) error {
		stored, err := configDoc.Get(store)
		if err != nil {
			return err
		}
		for name, value := range stored.Settings {
			stored.Settings[name] = strings.ReplaceAll(value, "/"+from+"/"+UploadDir, "/"+to+"/"+UploadDir)
		}
		var secrets map[string]string
		if s.key.Open(secretsPurpose(from), stored.SealedSecrets, &secrets) == nil {
			if stored.SealedSecrets, err = s.key.Seal(secretsPurpose(to), secrets); err != nil {
				return err
			}
		}
		return store.Save(configDoc.Set(stored))
	})
}
