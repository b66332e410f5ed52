// Package backup writes a running daemon's home to an archive, and makes a new
// home from one.
//
// An archive is a gzipped tar of ordinary files, in this order:
//
//	pdpp-backup.json             the format
//	control.dump                 see boltfile.Dump
//	connections/ID/store/1, 2…   the parts of vault.Store.Dump
//	connections/ID/store/end     or store/abandoned, if damage cut the dump short
//	connections/ID/home/...      the connector's own files
//	key                          only on request
//	summary.json                 marks the archive complete
//
// In the place of store/, format 1 has data.dump, as boltfile.Dump writes it,
// and then blobs/SHA256.
//
// With a keyring the same bytes are sealed, each connection's entries as a part
// under a key of its own; see sealed.go. A snapshot has the same entries and parts,
// kept in a backupdir.Folder, and is turned into an archive to be read.
package backup

import (
	"pdpp/internal/core/audit"
	"pdpp/internal/core/rules"
	"pdpp/pkg/api"
)

// Format is the version of the archive's layout. The stores in it have their own.
const Format = 3

const (
	openingName      = "pdpp-backup.json"
	controlName      = "control.dump"
	format1StoreName = "data.dump"
	keyName          = "key"
	closingName      = "summary.json"
	// connectionsDir is named as in a home.
	connectionsDir = "connections"
)

// opening must stay readable by every release, so that an old one can say why it refuses.
type opening struct {
	Format  int    `json:"format"`
	Version string `json:"version"`
}

type closing struct {
	api.Backup
	// Rules has the queries, which control.db does not.
	Rules rules.Saved `json:"rules,omitempty"`
	// Damaged names the connections that lack their store or some blobs.
	Damaged []string `json:"damaged,omitempty"`
	Renewal renewal  `json:"renewal,omitzero"`
}

// The events of a backup and a restore.
var (
	OpBackup  = audit.Op{Type: "home.backup", Operation: "create_backup", Resource: "home"}
	OpRestore = audit.Op{Type: "home.restore", Operation: "restore_backup", Resource: "home"}
)
