package doctor

import (
	"cmp"
	"errors"

	"pdpp/internal/core/credentials"
	"pdpp/internal/core/events"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// checkSecrets requires that the key opens a connection's secrets and sign-in.
func (e *exam) checkSecrets(id string) error {
	_, err := e.connections.Config(id)
	return cmp.Or(
		e.unsealable(id, "The secrets of "+id+" were", err),
		e.unsealable(id, "The sign-in of "+id+" was", credentials.CheckSignIn(e.connections, e.key, id)))
}

// checkSealedRows does the same for what control.db holds sealed.
func (e *exam) checkSealedRows() error {
	return e.db.View(func(tx *controldb.Tx) (err error) {
		for id, config := range controldb.AuthConfigs.All(tx) {
			if e.sees(config.OrgID) {
				err = cmp.Or(err, e.unsealable("", "The secrets of "+id+" were", credentials.CheckConfig(e.key, config)))
			}
		}
		for id, sub := range controldb.Subscriptions.All(tx) {
			if e.sees(sub.Holder.OrgID) {
				err = cmp.Or(err, e.unsealable("", "The callback of "+id+" was", events.CheckSealed(e.key, sub)))
			}
		}
		return err
	})
}

// unsealable makes a finding of credential_unusable, and returns any other error.
func (e *exam) unsealable(connectionID, subject string, err error) error {
	refusal, ok := errors.AsType[*api.Error](err)
	if !ok || refusal.Code != api.CodeCredentialUnusable {
		return err
	}
	e.add(api.Finding{
		Check: api.CheckKey, ConnectionID: connectionID, Path: e.home.KeyFile(),
		Message: subject + " sealed with a key that is not there. No records are affected.",
		Mend:    "Stop the daemon and put the original key at this path, or replace what was sealed.",
		Command: refusal.NextStep,
	})
	return nil
}
