package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"pdpp/internal/base/durable"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/seal"
	"pdpp/pkg/api"
)

// lowDisk is the free space below which collection is about to fail.
const lowDisk = 16 << 20

// checkHome makes the checks that need no store.
func (e *exam) checkHome() {
	root := string(e.home)
	e.checkModes("", root, e.home.ControlDB(), e.home.KeyFile(), e.home.Keys(), e.home.Connections(), e.home.Log(), e.home.OlderLog())
	e.checkup.Erasure = promise(e.home)
	if socket, err := e.home.Socket(); err == nil {
		if info, err := os.Lstat(socket); err == nil && info.Mode().Type() != fs.ModeSocket {
			e.add(api.Finding{
				Check: api.CheckLeftovers, Path: socket, Message: "A file is in the way of the daemon's socket, so the daemon cannot start.",
				Mend: "Move it elsewhere.",
			})
		} else {
			e.checkModes("", socket)
		}
	}
	if _, err := seal.Read(e.home.KeyFile()); err != nil && (!e.stopped || !errors.Is(err, fs.ErrNotExist)) {
		e.add(api.Finding{
			Check: api.CheckKey, Path: e.home.KeyFile(), Message: "The key file is missing, unreadable or not a key.",
			Mend: "Put the original back. Without it, remove the file, restart the daemon, which makes a new key, and enter each credential again.",
		})
	}
	entries, _ := os.ReadDir(root)
	for _, entry := range entries {
		if name := entry.Name(); name == "control.db.new" || strings.HasPrefix(name, ".key-") {
			e.addLeftover("", filepath.Join(root, name), "An interrupted first start left this file behind.")
		}
	}
	if _, err := os.Lstat(e.home.Restoring()); err == nil {
		e.addLeftover("", e.home.Restoring(), "An interrupted restore left part of a backup behind.")
	}
	if free, err := durable.FreeSpace(root); err == nil && free < lowDisk {
		e.add(api.Finding{
			Check: api.CheckDisk, Path: root, Message: fmt.Sprintf("Only %s of the disk is free.", humanize.Bytes(uint64(free))),
			Mend: "Free some space, or delete a connection, which works even on a full disk.",
		})
	}
}

func (e *exam) checkModes(id string, paths ...string) {
	for _, path := range paths {
		if mode, open := openToOthers(path); open {
			e.add(api.Finding{
				Check: api.CheckModes, ConnectionID: id, Path: path,
				Message: fmt.Sprintf("The mode is %04o, which gives other users rights.", mode),
				Mend:    "Take their rights away.", Command: "chmod go= %s",
			})
		}
	}
}

func openToOthers(path string) (fs.FileMode, bool) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, false
	}
	return info.Mode().Perm(), info.Mode().Perm()&0o077 != 0
}

func (e *exam) addLeftover(id, path, message string) {
	e.add(api.Finding{Check: api.CheckLeftovers, ConnectionID: id, Path: path, Message: message, Mend: "Remove it; nothing needs it.", Command: "rm -rf %s"})
}

// checkErasures finds the directories that should have gone.
func (e *exam) checkErasures() error {
	marks, err := controldb.Query(e.db, func(tx *controldb.Tx) (map[string]time.Time, error) {
		return maps.Collect(controldb.Erasures.All(tx)), nil
	})
	for _, id := range slices.Sorted(maps.Keys(marks)) {
		// A delete that is under way holds the lock until its directory is gone.
		_ = e.connections.Locked(id, func(controldb.Connection) error { return nil })
		overdue, err := controldb.Query(e.db, func(tx *controldb.Tx) (bool, error) {
			for range controldb.AuditByConnection.Scan(tx, controldb.Range{Prefix: controldb.Key(id, "")}) {
				return controldb.Erasures.Has(tx, id), nil
			}
			return e.stopped, nil // with no events, it may still be being made
		})
		if err != nil {
			return err
		}
		if overdue && e.connections.Keys().Postponed(id) {
			e.addPendingKey(id)
		}
		if _, err := os.Lstat(e.path(id)); overdue && err == nil {
			finding := api.Finding{
				Check: api.CheckLeftovers, ConnectionID: id, Path: e.path(id), Message: "The files of " + id + " are still on disk, though it was deleted or never made.",
				Mend: "Start the daemon, which finishes the erasure; its log says why if it cannot.", Command: "pdppctl daemon start",
			}
			if !e.stopped {
				finding.Mend, finding.Command = "Restart the daemon, which finishes the erasure; its log says why if it cannot.", "pdppctl daemon stop && "+finding.Command
			}
			e.add(finding)
		}
	}
	return err
}

func (e *exam) checkStrays() error {
	strays, err := e.connections.Strays()
	if err != nil {
		return fmt.Errorf("list the connections' directories: %w", err)
	}
	for _, name := range strays {
		// One that was erased since it was listed is no stray.
		if _, err := os.Lstat(e.path(name)); err == nil {
			e.add(api.Finding{
				Check: api.CheckLeftovers, Path: e.path(name), Message: "control.db knows no such connection, so no delete will ever reach this.",
				Mend: "If it holds data that you want, put back the control.db that belongs to it, or move it out of the home. Otherwise remove it.",
			})
		}
	}
	keys, err := e.connections.StrayKeys()
	if err != nil {
		return fmt.Errorf("list the connections' keys: %w", err)
	}
	for _, id := range keys {
		if _, err := os.Lstat(e.connections.Keys().File(id)); err == nil && !slices.Contains(strays, id) {
			e.add(api.Finding{
				Check: api.CheckLeftovers, Path: e.connections.Keys().File(id), Message: "This key belongs to no connection of this home, so no delete here will ever destroy it.",
				Mend: "If it is another home's, give each home a keys folder of its own. Otherwise overwrite and remove it, as \"shred -u\" does.",
			})
		}
	}
	return nil
}
