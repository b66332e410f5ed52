package doctor

import (
	"errors"

	"pdpp/internal/store/home"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// checkKeysFolder reports what keeps the home from making or destroying keys.
func (e *exam) checkKeysFolder() {
	folder := e.connections.Keys()
	switch err := folder.Check(); {
	case errors.Is(err, keys.ErrAway):
		e.add(api.Finding{
			Check: api.CheckKey, Path: folder.Path(), Message: "The keys folder is not there, so no connection can be read or made, and no key destroyed.",
			Mend: `Mount its disk, or put it back. If you moved it by hand, run "pdppctl keys claim" on its new path. If it is lost for good, run that on a new folder, and restore the connections from a backup.`,
		})
	case errors.Is(err, keys.ErrShared):
		e.add(api.Finding{
			Check: api.CheckKey, Path: folder.Path(),
			Message: "This home is a copy, and shares its keys folder with the home that it was copied from. It makes and destroys no key, and a rewrite or delete there makes that connection unreadable here.",
			Mend:    `Give it keys of its own, in a new folder. If the other home is gone for good, run "pdppctl keys claim" on this folder instead.`,
			Command: "pdppctl keys move DIR",
		})
	}
	if !e.caller.Host {
		return // the rest names folders outside the home
	}
	if named := folder.Ignored(); named != "" {
		e.add(api.Finding{
			Check: api.CheckKey, Path: named, Message: home.KeysVariable + " names this folder, but the home's keys are in " + folder.Path() + ", and stay there.",
			Mend: "Unset the variable, or move the keys.", Command: "pdppctl keys move %s",
		})
	}
	if folder.FinishMove() != nil || folder.Spare() != "" {
		e.add(api.Finding{
			Check: api.CheckKey, Path: folder.Spare(), Message: "An interrupted move has left copies of the keys in this folder.",
			Mend: "Put both folders within reach and start the daemon, which overwrites the copies.",
		})
	}
}

// addKeyless reports a connection whose key cannot be had.
func (e *exam) addKeyless(id string, err error) {
	lost := "connect its source again, or " + fromBackup(id) + " Then delete this one."
	finding := api.Finding{
		Check: api.CheckKey, ConnectionID: id, Path: e.connections.Keys().File(id), Message: err.Error(),
		Mend:    "Put the key back, or start the daemon with the PDPP_KEYS_DIR that holds it; pdpp never makes a new one in its place. If it is lost, " + lost,
		Command: "pdppctl connections delete " + id + " --dry-run",
	}
	switch {
	case errors.Is(err, keys.ErrAway):
		finding.Message = "The key of " + id + " is out of reach while the keys folder is away."
		finding.Mend, finding.Command = "Put the folder back.", ""
	case errors.Is(err, vault.ErrOutdated):
		finding.Mend = "A copy of a store opens only with the key from the same moment. Put back the newer files, or that key. Failing both, " + lost
	}
	e.add(finding)
}

func (e *exam) addPendingKey(id string) {
	e.add(api.Finding{
		Check: api.CheckKey, ConnectionID: id, Path: e.connections.Keys().File(id),
		Message: id + " is deleted, but its key is not destroyed yet, so an earlier copy of its files can still be read.",
		Mend:    "Put the keys folder back, and the running daemon destroys the key.",
	})
}
