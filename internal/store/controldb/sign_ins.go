package controldb

import "iter"

// IsOAuth reports whether the auth config describes an OAuth client.
func (c AuthConfig) IsOAuth() bool { return c.Settings["client_id"] != "" }

// These tables lead to the connections that could share a grant. A client is a
// digest of a token endpoint and a client id: it says nothing of an account.
const (
	// signIns holds each connection's client, by connection id.
	signIns Table[string] = "sign_ins"
	// activeSignIns is keyed by client and connection id.
	activeSignIns Table[string] = "active_sign_ins"
)

// SetSignIn records the client that an active connection signed in with, or
// for "" that the connection is gone.
func (tx *Tx) SetSignIn(connectionID, client string) {
	tx.MarkSignIn(connectionID, false)
	if client == "" {
		signIns.Delete(tx, connectionID)
		return
	}
	signIns.Put(tx, connectionID, client)
	tx.MarkSignIn(connectionID, true)
}

// MarkSignIn keeps a connection's sign-in, if it has one, in step with its status.
func (tx *Tx) MarkSignIn(connectionID string, active bool) {
	if client, ok := signIns.Get(tx, connectionID); ok && active {
		activeSignIns.Put(tx, Key(client, connectionID), connectionID)
	} else if ok {
		activeSignIns.Delete(tx, Key(client, connectionID))
	}
}

// ActiveSignIns yields the ids of the active connections, in every org, that
// signed in with a client, or for "" with any.
func (tx *Tx) ActiveSignIns(client string) iter.Seq[string] {
	var within Range
	if client != "" {
		within.Prefix = Key(client, "")
	}
	return func(yield func(string) bool) {
		for _, id := range activeSignIns.Scan(tx, within) {
			if !yield(id) {
				return
			}
		}
	}
}
