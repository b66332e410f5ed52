package connections

import (
	"errors"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"pdpp/internal/base/durable"
	"pdpp/internal/base/shred"
	"pdpp/internal/core/audit"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// An upload has these prefixes before its run begins, and while a newer one of its name is on trial.
const (
	heldPrefix     = ".held-"
	replacedPrefix = ".replaced-"
)

var opUndoReconfigure = audit.ConnectionOp("configure", "undo_configure")

// Trial is a change of a connection's source, which stands only if a run reads it.
type Trial struct {
	service  *Service
	by       caller.Caller
	id       string
	before   storedConfig
	settings map[string]string
	upload   string
}

// BeginTrial makes the change. The caller holds the write lock, as it must for End.
func (s *Service) BeginTrial(c caller.Caller, view View, source api.RunSource) (_ *Trial, err error) {
	t := &Trial{service: s, by: c, id: view.ID, settings: map[string]string{}}
	maps.Copy(t.settings, source.Settings)
	if t.before, err = s.storedConfig(view.ID); err != nil {
		return nil, err
	}
	if source.Upload != "" {
		if refusal := UploadRefusal(view); refusal != nil {
			return nil, refusal
		}
		if err := t.placeUpload(source.Upload); err != nil {
			return nil, err
		}
		maps.Copy(t.settings, s.settingFor(view.ID, view.Connector, source.Upload))
	}
	if _, err := s.reconfigure(c, view.Connection, api.Reconfigure{Settings: t.settings}); err != nil {
		t.endUpload(false)
		return nil, err
	}
	return t, nil
}

func (t *Trial) placeUpload(name string) error {
	dir, isPlain := t.service.uploadsOf(t.id)
	if _, err := os.Lstat(filepath.Join(dir, heldPrefix+name)); err != nil || !isPlain || !isFileName(name) {
		return api.Invalid("source.upload", "No upload of that name is held.").Next("Upload it with hold=true first.")
	}
	t.service.dropUpload(t.id, replacedPrefix+name) // a crash may have left one
	err := os.Rename(filepath.Join(dir, name), filepath.Join(dir, replacedPrefix+name))
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		t.upload = name
		err = errors.Join(os.Rename(filepath.Join(dir, heldPrefix+name), filepath.Join(dir, name)), durable.SyncDir(dir))
	}
	if err != nil {
		t.endUpload(false)
	}
	return boltfile.WriteError(err)
}

// End keeps the change or undoes it. A nil trial has nothing to end.
func (t *Trial) End(keep bool) {
	if t == nil {
		return
	}
	if !keep {
		if err := t.putSettingsBack(); err != nil {
			slog.Warn("a connection keeps the source that its run could not read", "connection_id", t.id, "error", err)
			keep = true
		}
	}
	t.endUpload(keep)
}

// putSettingsBack leaves alone what the owner has set since. It checks no
// path, because whoever began the trial may not be allowed the earlier one.
func (t *Trial) putSettingsBack() error {
	err := t.service.Read(t.id, func(store *vault.Store) error {
		now, err := configDoc.Get(store)
		if err != nil {
			return err
		}
		for name, tried := range t.settings {
			if now.Settings[name] != tried {
				continue
			}
			now.Settings = overlay(now.Settings, map[string]string{name: t.before.Settings[name]}, nil)
			now.Bounded = slices.DeleteFunc(now.Bounded, func(bounded string) bool { return bounded == name })
			if slices.Contains(t.before.Bounded, name) {
				now.Bounded = append(now.Bounded, name)
			}
		}
		return store.Save(configDoc.Set(now))
	})
	if err != nil {
		return err
	}
	return t.service.db.Urgent(func(tx *controldb.Tx) error {
		conn, _ := controldb.Connections.Get(tx, t.id)
		audit.New(t.by, opUndoReconfigure, t.id).About(conn).Append(tx)
		return nil
	})
}

func (t *Trial) endUpload(keep bool) {
	dir, isPlain := t.service.uploadsOf(t.id)
	switch {
	case t.upload == "" || !isPlain:
	case keep:
		t.service.dropUpload(t.id, replacedPrefix+t.upload)
	default:
		t.service.dropUpload(t.id, t.upload)
		_ = os.Rename(filepath.Join(dir, replacedPrefix+t.upload), filepath.Join(dir, t.upload)) // there may have been none
	}
}

// DropHeld erases an upload whose run was refused.
func (s *Service) DropHeld(id, name string) {
	if isFileName(name) {
		s.dropUpload(id, heldPrefix+name)
	}
}

func (s *Service) dropUpload(id, name string) {
	if dir, isPlain := s.uploadsOf(id); isPlain {
		_ = shred.Remove(filepath.Join(dir, name)) // what stays goes with the connection
	}
}

// uploadsOf also reports whether no link leads to the folder, since a connector can plant one.
func (s *Service) uploadsOf(id string) (dir string, isPlain bool) {
	dir = filepath.Join(s.Dir(id), UploadDir)
	for _, step := range []string{filepath.Dir(dir), dir} {
		if info, err := os.Lstat(step); err != nil || !info.IsDir() {
			return dir, false
		}
	}
	return dir, true
}
