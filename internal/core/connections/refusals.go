package connections

import (
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The functions here say why a connection's state refuses an action, or return
// nil. The rules enforce them and supported_actions advertises them, so the
// two cannot disagree.

// InactiveRefusal refuses whatever a revoked connection may not do.
func InactiveRefusal(conn controldb.Connection) *api.Error {
	if conn.Status == api.StatusActive {
		return nil
	}
	return refuse(conn, api.CodeConnectionInactive, "Connection %s is revoked: it collects nothing, and its records are kept.").
		Next("pdppctl connections reactivate %s", conn.ID)
}

// RevokeRefusal refuses a repeated revoke.
func RevokeRefusal(conn controldb.Connection) *api.Error {
	if conn.Status == api.StatusActive {
		return nil
	}
	return refuse(conn, api.CodeConnectionInactive, "Connection %s is already revoked, and its records are still kept.").
		Next("pdppctl connections show %s", conn.ID)
}

// ReactivateRefusal refuses to reactivate what is not revoked.
func ReactivateRefusal(conn controldb.Connection) *api.Error {
	if conn.Status == api.StatusRevoked {
		return nil
	}
	return refuse(conn, api.CodeNotRevoked, "Connection %s is active already.").Next("pdppctl connections show %s", conn.ID)
}

// AdoptRefusal refuses to adopt an ordinary connection.
func AdoptRefusal(conn controldb.Connection) *api.Error {
	if conn.DefaultAccount {
		return nil
	}
	return refuse(conn, api.CodeNotDefaultAccount, "Connection %s is not a default account, so there is nothing to adopt.").
		Next("pdppctl connections show %s", conn.ID)
}

// DeleteRefusal refuses to delete during a run, and then a default account.
func DeleteRefusal(conn controldb.Connection) *api.Error {
	if conn.ActiveRunID != "" {
		refusal := refuse(conn, api.CodeRunActive, "Connection %s has a run in progress; cancel it or let it finish, then delete.").
			Next("pdppctl runs cancel %s", conn.ActiveRunID)
		refusal.RunID = conn.ActiveRunID
		return refusal
	}
	if conn.DefaultAccount {
		return refuse(conn, api.CodeDefaultAccount, "Connection %s is a default account, which the next ingest would make again; adopt it, then delete.").
			Next("pdppctl connections adopt %s", conn.ID)
	}
	return nil
}

func refuse(conn controldb.Connection, code api.Code, format string) *api.Error {
	refusal := api.Errorf(code, format, conn.ID)
	refusal.ConnectionID = conn.ID
	return refusal
}

func checkConfirmation(id string, typed *string) error {
	if typed == nil || *typed == id {
		return nil
	}
	refusal := api.Errorf(api.CodeConfirmationMismatch, "The confirmation is not the connection's id, so nothing was changed.").
		Next("Repeat the request with the exact id.")
	refusal.Param = "confirm_id"
	return refusal
}
