package backup

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"sync"
	"syscall"
	"time"

	"pdpp/internal/base/spool"
	"pdpp/internal/base/version"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/doctor"
	"pdpp/internal/core/rules"
	"pdpp/internal/core/runs"
	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/seal"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Service writes the backups of a running daemon, and keeps their keyrings.
type Service struct {
	home        home.Dir
	db          *controldb.DB
	connections *connections.Service
	audit       *audit.Log
	key         *seal.Key

	// missed tells Run that a delete did not reach a keyring.
	missed chan struct{}
	// turns has, by path, a channel that lets one visit to a keyring go on at a time.
	turns   sync.Map
	listing sync.Mutex
}

// New returns the service.
func New(dir home.Dir, db *controldb.DB, conns *connections.Service, log *audit.Log, key *seal.Key) *Service {
	return &Service{home: dir, db: db, connections: conns, audit: log, key: key, missed: make(chan struct{}, 1)}
}

// Write writes an archive to w, which may be slow: no transaction or lock is
// held across a write to it. After an error, what was written cannot be restored.
//
// control.db is copied first, and each store at one later instant. That is what
// a crash leaves too: a store may be ahead of its row, never behind.
func (s *Service) Write(c caller.Caller, opts api.BackupOptions, w io.Writer) (api.Backup, error) {
	summary, err := s.write(c, opts, w)
	return summary, s.audit.Refusal(c, OpBackup, "", err)
}

func (s *Service) write(c caller.Caller, opts api.BackupOptions, w io.Writer) (api.Backup, error) {
	if err := checkHost(c); err != nil {
		return api.Backup{}, err
	}
	a := s.newArchiver(c, opts)
	err := a.run(func(fill func(sink) error) error {
		file, err := newFileSink(w, a.ring, a.summary.CreatedAt)
		if err == nil {
			err = fill(file)
		}
		if err != nil {
			return err
		}
		return file.end()
	})
	if err != nil {
		return api.Backup{}, err
	}
	return a.summary.Backup, nil
}

// Status says when the last backup was.
func (s *Service) Status(c caller.Caller) (api.BackupStatus, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.BackupStatus, error) { return doctor.BackupStatus(tx, c), nil })
}

// archiver is one backup in progress.
type archiver struct {
	*Service
	caller  caller.Caller
	opts    api.BackupOptions
	summary closing

	// ring is nil for a plain backup.
	ring *keyring.Ring
	out  sink
}

func (s *Service) newArchiver(c caller.Caller, opts api.BackupOptions) *archiver {
	a := &archiver{Service: s, caller: c, opts: opts}
	a.summary.Backup = api.Backup{Version: version.Version, KeyIncluded: opts.IncludeKey}
	return a
}

// run makes a backup of either kind. save opens a sink, has it filled, and completes it.
func (a *archiver) run(save func(fill func(sink) error) error) error {
	if err := a.enrolKeyring(); err != nil {
		return err
	}
	withdraw, err := a.record()
	if err != nil {
		return err
	}
	if err := a.copyHome(save); err != nil {
		withdraw()
		return err
	}
	_ = a.db.Urgent(func(tx *controldb.Tx) error { // the backup is whole even if this is not noted
		noteBackup(tx, a.summary.Keyring, a.summary.CreatedAt)
		return nil
	})
	return nil
}

func noteBackup(tx *controldb.Tx, keyringPath string, at time.Time) {
	tx.SetLastBackupAt(at)
	if row, known := controldb.Keyrings.Get(tx, keyringPath); known {
		row.LastBackupAt = &at
		controldb.Keyrings.Put(tx, keyringPath, row)
	}
}

// record audits the backup before anything leaves, and so the archive knows of itself.
// withdraw stops deletes from mentioning one that failed.
func (a *archiver) record() (withdraw func(), err error) {
	a.listPlainBackups()
	event := audit.New(a.caller, OpBackup, "")
	switch sealed := a.summary.Keyring != ""; {
	case sealed && a.opts.IncludeKey:
		event.Data.Reason = reasonBoth
	case sealed:
		event.Data.Reason = reasonKeyring
	case a.opts.IncludeKey:
		event.Data.Reason = reasonKeyIncluded
	}
	// Urgent, because a backup to another disk is how to leave a full one.
	err = a.db.Urgent(func(tx *controldb.Tx) error {
		tx.SetLastBackupAt(tx.LastBackupAt()) // from now on, a backup that only began does not count
		event.Append(tx)
		if isPlainBackup(event.AuditEvent) {
			controldb.PlainBackups.Put(tx, controldb.SeqKey(event.Sequence), tx.Now)
		}
		return nil
	})
	a.summary.CreatedAt = controldb.Now()
	return func() {
		_ = a.db.Urgent(func(tx *controldb.Tx) error { // a mention too many does no harm
			controldb.PlainBackups.Delete(tx, controldb.SeqKey(event.Sequence))
			return nil
		})
	}, err
}

func (a *archiver) copyHome(save func(fill func(sink) error) error) error {
	var ids []string
	control, err := setAside(string(a.home), func(w io.Writer) (err error) {
		ids, err = a.db.Dump(w)
		return err
	})
	if err != nil {
		return err
	}
	defer control.Close()
	if err := a.takeKeys(ids); err != nil {
		return err
	}
	return save(func(out sink) error {
		a.out = out
		return a.addAll(control, ids)
	})
}

func (a *archiver) addAll(control *spool.File, ids []string) error {
	err := a.addJSON(openingName, opening{Format: Format, Version: version.Version})
	if err == nil {
		err = a.add(entry{name: controlName, size: control.Size(), mode: 0o600, content: io.NewSectionReader(control, 0, control.Size())})
	}
	for i := 0; err == nil && i < len(ids); i++ {
		if err = a.out.beginPart(ids[i]); err == nil {
			err = a.addConnection(ids[i])
		}
	}
	if err == nil {
		err = a.out.beginPart(keyring.Own)
	}
	if err == nil && a.opts.IncludeKey {
		err = a.add(bytesEntry(keyName, a.key.Text()))
	}
	// It goes first, since a delete also explains a store that could not be read.
	if err := cmp.Or(a.db.View(func(tx *controldb.Tx) error { return checkNoneDeleted(tx, ids) }), err, a.checkKeysKept(ids)); err != nil {
		return err
	}
	a.summary.ConnectionCount, a.summary.DamagedCount = int64(len(ids)), int64(len(a.summary.Damaged))
	if a.summary.Rules, err = rules.Save(a.db, a.connections.Stores()); err != nil && !a.opts.SkipDamaged {
		return err
	}
	return a.addJSON(closingName, a.summary)
}

// checkNoneDeleted keeps an archive from outliving a delete that it overlapped.
func checkNoneDeleted(tx *controldb.Tx, ids []string) error {
	for _, id := range ids {
		if !controldb.Connections.Has(tx, id) {
			return api.Errorf(api.CodeConnectionChanged, "%s was deleted during the backup, which must hold nothing of it.", id).Next("Make the backup again.")
		}
	}
	return nil
}

func (a *archiver) addConnection(id string) error {
	var counts recordlog.Summary
	var loss vault.Loss
	err := a.connections.Read(id, func(store *vault.Store) (err error) {
		counts, loss, err = a.out.addStore(id, store)
		return err
	})
	if err != nil {
		return a.passOver(id, err)
	}
	if loss.Any() {
		damage := api.Errorf(api.CodeStoreCorrupt, "Part of %s is damaged on disk and cannot be read.", id)
		if err := a.passOver(id, damage); err != nil {
			return err
		}
	}
	a.summary.BlobCount += counts.BlobCount
	for _, stream := range counts.Streams {
		a.summary.RecordCount += stream.Records
	}
	return a.addConnectorFiles(id)
}

// passOver notes damage that the owner chose to go on past, and returns any other error.
func (a *archiver) passOver(id string, err error) error {
	coded, ok := errors.AsType[*api.Error](err)
	switch {
	case !ok || coded.Code != api.CodeStoreCorrupt && coded.Code != api.CodeStoreTooNew && coded.Code != api.CodeStoreKeyMissing:
		return err
	case !a.opts.SkipDamaged:
		return api.Errorf(coded.Code, "%s See pdppctl doctor, or save everything else.", coded.Message).Next("pdppctl backup FILE --skip-damaged")
	case !slices.Contains(a.summary.Damaged, id):
		a.summary.Damaged = append(a.summary.Damaged, id)
	}
	return nil
}

// dataDirs are the parts of a connector's HOME that hold the owner's data: what
// it downloaded, and what they uploaded.
var dataDirs = []string{path.Join(runs.HomeDir, ".pdpp", "artifacts"), connections.UploadDir}

// addConnectorFiles saves the ordinary files of a connector's HOME. Outside
// dataDirs they can hold logins, unsealed, and so go only where the key goes.
func (a *archiver) addConnectorFiles(id string) error {
	root, err := os.OpenRoot(a.connections.Dir(id))
	if err != nil {
		return err
	}
	defer root.Close()
	if a.opts.IncludeKey {
		return a.addTree(id, root, runs.HomeDir)
	}
	for _, dir := range dataDirs {
		if err := a.addTree(id, root, dir); err != nil {
			return err
		}
	}
	return nil
}

func (a *archiver) addTree(id string, root *os.Root, top string) error {
	return fs.WalkDir(root.FS(), top, func(name string, found fs.DirEntry, err error) error {
		var file *os.File
		if err == nil && found.Type().IsRegular() {
			file, err = root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
		}
		// A running connector's files come and go.
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return a.passOver(id, boltfile.Corrupt("A file that the connector of "+id+" keeps", cmp.Or(errors.Unwrap(err), fs.ErrInvalid)))
		} else if file == nil {
			return nil
		}
		defer file.Close()
		info, err := file.Stat()
		if err != nil || !info.Mode().IsRegular() {
			return err
		}
		return a.add(entry{
			name: path.Join(connectionsDir, id, name), size: info.Size(), mode: 0o600 | info.Mode()&0o100,
			content: io.MultiReader(file, zeros{}), stamp: stampOf(info),
		})
	})
}

// stampOf gives no stamp to a file so new that a further write might leave its time as it is.
func stampOf(info fs.FileInfo) string {
	const coarsestClock = 2 * time.Second
	stat, known := info.Sys().(*syscall.Stat_t)
	if !known || time.Since(info.ModTime()) < coarsestClock {
		return ""
	}
	return fmt.Sprint(stat.Ino, info.Size(), info.ModTime().UnixNano(), uint32(info.Mode()))
}

// zeros fills out a file that shrank after its size was written, as tar does.
type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

func (a *archiver) addJSON(name string, value any) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return a.add(bytesEntry(name, append(text, '\n')))
}

func (a *archiver) add(e entry) error {
	err := a.out.add(e)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		// The path could be one of a connector's files, which the log must not name.
		return api.Errorf(api.CodeStorageFailed, "A file could not be read for the backup: %v.", pathErr.Err).Next("pdppctl doctor")
	}
	return err
}
