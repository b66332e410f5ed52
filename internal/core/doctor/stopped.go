package doctor

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/seal"
	"pdpp/pkg/api"
)

// CheckStopped examines a home that no daemon is using. If the home exists, the
// caller holds its lock. Unlike a start, it creates and recovers nothing.
func CheckStopped(ctx context.Context, dir home.Dir) (api.Checkup, error) {
	e := (&Doctor{home: dir, stopped: true}).newExam(caller.Caller{Host: true})
	if _, err := os.Lstat(dir.Restored()); err == nil {
		e.add(api.Finding{
			Check: api.CheckLeftovers, Path: dir.Restored(), Message: "A restore was interrupted at its last step.",
			Mend: "Start the daemon, which finishes it.", Command: "pdppctl daemon start",
		})
		return e.result(), nil
	}
	if _, err := os.Lstat(dir.ControlDB()); errors.Is(err, fs.ErrNotExist) {
		e.checkHome()
		if entries, _ := os.ReadDir(dir.Connections()); len(entries) > 0 {
			e.controlUnreadable(api.Errorf(api.CodeStoreCorrupt, "control.db is missing, and without it the connections' directories cannot be used."))
		}
		return e.result(), nil
	}
	var err error
	if e.db, err = controldb.Open(dir.ControlDB()); err != nil {
		e.checkHome()
		e.controlUnreadable(err)
		return e.result(), nil
	}
	defer e.db.Close()
	opts := keys.OptionsOf(dir)
	opts.ReadOnly = true
	stores, err := connections.OpenStores(e.db, opts)
	if err != nil {
		return e.result(), err
	}
	defer stores.Close()
	if e.key, err = seal.Read(dir.KeyFile()); err != nil {
		e.key = seal.Random() // opens nothing, like the key that the next start would make
	}
	e.connections = connections.New(e.db, stores, nil, nil, e.key)
	err = e.run(ctx)
	return e.result(), err
}
