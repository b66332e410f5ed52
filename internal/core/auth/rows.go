package auth

import (
	"maps"

	"pdpp/internal/store/controldb"
)

// Only this package writes tokens, members and clients. These are the changes that others may ask for.

// DropMembers removes the members that match, without ending what they issued.
func DropMembers(tx *controldb.Tx, match func(controldb.Member) bool) {
	for id, member := range maps.Collect(controldb.Members.All(tx)) {
		if match(member) {
			controldb.Members.Delete(tx, id)
		}
	}
}

// AddClient registers a client that an owner has named.
func AddClient(tx *controldb.Tx, id, name string) {
	controldb.AgentClients.Put(tx, id, controldb.AgentClient{ID: id, Name: name, CreatedAt: tx.Now})
}

// EndToken revokes a token whose last grant has ended.
func EndToken(tx *controldb.Tx, token controldb.Token) {
	token.RevokedAt = new(tx.Now)
	controldb.Tokens.Put(tx, token.ID, token)
}
