package backupdir

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/domain/keyring"
)

// removePartial gives back the room of a backup that was killed. The caller is the folder's writer.
func (f *Folder) removePartial() {
	data, _ := f.list(dataDir)
	for _, file := range data {
		if name, partial := strings.CutSuffix(file, partialSuffix); partial && dataName().MatchString(name) {
			_ = os.Remove(filepath.Join(f.path, dataDir, file))
		}
	}
	snapshots, _ := f.list(snapshotsDir)
	for _, file := range snapshots {
		// This is how durable.WriteFile names its draft.
		if name, _, draft := strings.Cut(file, snapshotSuffix+"-"); draft && strings.HasPrefix(name, ".") {
			_ = os.Remove(filepath.Join(f.path, snapshotsDir, file))
		}
	}
}

// Prune removes the snapshots before the newest keep that open, and then the data files that no other needs. It removes
// nothing while the folder is being read, with ErrBusy, and no data if it cannot tell what a snapshot needs, with a *Damage.
func (f *Folder) Prune(ring *keyring.Ring, keep int) (removed int, freed int64, err error) {
	readers, err := lockDir(filepath.Join(f.path, snapshotsDir), syscall.LOCK_EX|syscall.LOCK_NB)
	if err != nil {
		return 0, 0, err
	}
	defer readers.Close()
	due, err := f.Names()
	if err != nil {
		return 0, 0, err
	}
	for ; keep > 0 && len(due) > 0; due = due[:len(due)-1] {
		if _, err := f.Read(due[len(due)-1], ring); err == nil {
			keep--
		}
	}
	remove := func(file string) error {
		path := filepath.Join(f.path, file)
		size, _ := regularSize(path)
		err := os.Remove(path)
		if err == nil {
			freed += size
		}
		return writeError(err)
	}
	for _, name := range due {
		if err := remove(name.File()); err != nil {
			return removed, freed, err
		}
		removed++
	}
	// No power cut may bring back a snapshot whose data has gone.
	if err := readers.Sync(); err != nil {
		return removed, freed, &WriteError{err}
	}
	crashpoint.At("snapshot.while_pruning")
	unneeded, err := f.unneeded(ring)
	for i := 0; err == nil && i < len(unneeded); i++ {
		err = remove(filepath.Join(dataDir, unneeded[i]))
	}
	return removed, freed, err
}

func (f *Folder) unneeded(ring *keyring.Ring) ([]string, error) {
	names, err := f.Names()
	if err != nil {
		return nil, err
	}
	needed := Uses{}
	for _, name := range names {
		snapshot, err := f.Read(name, ring)
		if err != nil {
			return nil, err
		}
		for _, part := range snapshot.Parts {
			needed.addAll(part.Uses)
		}
	}
	files, err := f.list(dataDir)
	return slices.DeleteFunc(files, func(file string) bool {
		_, kept := needed[file]
		return kept || !dataName().MatchString(file)
	}), err
}
