package backup

import (
	"pdpp/internal/domain/keyring"
	"pdpp/pkg/api"
)

// enrolKeyring goes before the dump of control.db, so that a restored home knows the keyring.
func (a *archiver) enrolKeyring() (err error) {
	if a.opts.Keyring == "" && a.opts.ForgetErased {
		return api.Invalid("keyring", "Only the backups that are made with a keyring can forget erased records.")
	} else if a.opts.Keyring == "" {
		return nil
	}
	if a.summary.Keyring, err = a.keyringPath(a.opts.Keyring); err != nil {
		return err
	}
	file, err := a.enrol(a.caller, a.summary.Keyring, keyring.Create)
	if err == nil {
		a.summary.KeyringCreated = file.Created
		file.Close()
	}
	return err
}

// takeKeys reads the keyring, if there is one, once every connection's key is safely in it.
func (a *archiver) takeKeys(ids []string) error {
	if a.summary.Keyring == "" {
		return nil
	}
	file, err := a.enrol(a.caller, a.summary.Keyring, keyring.Open)
	if err != nil {
		return err
	}
	defer file.Close()
	a.ring = file.Ring
	if err := a.giveKeys(a.summary.Keyring, file, ids); err != nil || !a.opts.ForgetErased {
		return err
	}
	return a.renewKeys(file, ids)
}

// checkKeysKept keeps a backup from passing for whole when another has overwritten a key that it used.
func (a *archiver) checkKeysKept(ids []string) error {
	if a.ring == nil {
		return nil
	}
	now, err := keyring.Read(a.summary.Keyring)
	if err == nil && now.ID() == a.ring.ID() && !now.Keeps(a.ring, ids) {
		return api.Errorf(api.CodeConnectionChanged, "A key was erased from the keyring during the backup, which needs it.").Next("Make the backup again.")
	}
	return nil
}
