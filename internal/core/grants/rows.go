package grants

import "pdpp/internal/store/controldb"

// Only this package writes grants. These are the changes that others may ask for.

// MarkCollected notes that the client has fetched a grant's token, so that the grant no longer lapses.
func MarkCollected(tx *controldb.Tx, grant controldb.Grant) {
	grant.CollectBy = nil
	controldb.Grants.Put(tx, grant.ID, grant)
}

// Place puts a grant in a project, or with "" in none.
func Place(tx *controldb.Tx, grant controldb.Grant, projectID string) {
	grant.ProjectID = projectID
	controldb.Grants.Put(tx, grant.ID, grant)
}

// EndRestored revokes a grant in a restored home, and tells nobody.
func EndRestored(tx *controldb.Tx, id string) {
	grant, _ := controldb.Grants.Get(tx, id)
	grant.RevokedAt = new(tx.Now)
	controldb.Grants.Put(tx, id, grant)
}
