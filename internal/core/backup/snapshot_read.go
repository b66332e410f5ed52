package backup

import (
	"archive/tar"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"time"

	"pdpp/internal/base/pull"
	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/backupdir"
	"pdpp/internal/store/packfile"
	"pdpp/pkg/api"
)

func damagedSnapshot(damage *backupdir.Damage) *api.Error {
	return api.Errorf(api.CodeInvalidBackup, "The snapshot cannot be restored: %v. Nothing was changed.", damage)
}

// openFolder returns a folder that has snapshots, with their names and a source that has only the keyring.
func (o Origin) openFolder() (folder *backupdir.Folder, names []backupdir.Name, s *source, err error) {
	if !filepath.IsAbs(o.Folder) {
		return nil, nil, nil, api.Invalid("folder", "The folder needs an absolute path on the daemon's machine.")
	}
	refuse := func(why error) error {
		return api.Errorf(api.CodeInvalidBackup, "%s cannot be read as a backup: %v. Nothing was changed.", o.Folder, cause(why)).
			Next("Name the folder that the backup was made to, and see that its disk is mounted.")
	}
	if folder, err = backupdir.Open(o.Folder); err != nil {
		return nil, nil, nil, refuse(err)
	}
	s = &source{close: folder.Close}
	names, err = folder.Names()
	switch {
	case err != nil:
		err = refuse(err)
	case len(names) == 0:
		err = refuse(errors.New("it holds no snapshot"))
	default:
		err = s.readKeyring(o.Keyring)
	}
	if err != nil {
		folder.Close()
	}
	return folder, names, s, err
}

func (o Origin) openSnapshot(skipUnknown bool) (*source, error) {
	folder, names, s, err := o.openFolder()
	if err != nil {
		return nil, err
	}
	read := folder.Read
	if skipUnknown {
		read = folder.ReadKnown
	}
	var snapshot *backupdir.Snapshot
	name, err := pick(names, o.At)
	if err == nil {
		snapshot, err = read(name, s.ring)
	}
	if err != nil {
		folder.Close()
		return nil, s.explain(err)
	}
	s.unfold(folder, snapshot, o.SkipDamaged)
	return s, nil
}

func pick(names []backupdir.Name, at time.Time) (backupdir.Name, error) {
	for _, name := range slices.Backward(names) {
		if at.IsZero() || !name.Time.After(at) {
			return name, nil
		}
	}
	return backupdir.Name{}, api.Errorf(api.CodeNotFound, "The folder has no snapshot from that time or earlier. Its first is from %s.", names[0].Time.Format(time.RFC3339)).
		Next("List them with --list.")
}

// unfold makes the source give a snapshot as an archive, so that one reader serves both kinds of backup.
func (s *source) unfold(folder *backupdir.Folder, snapshot *backupdir.Snapshot, skipDamaged bool) {
	archive := pull.Reader(func(w io.Writer) error {
		out := tarWriter{tar.NewWriter(w), snapshot.Name.Time}
		for _, part := range snapshot.Parts {
			if part.Name != keyring.Own && s.wants != nil && !s.wants(part.Name) {
				continue
			}
			if err := unfoldPart(out, folder, snapshot, part); err != nil {
				return snapshot.Blame(err)
			}
		}
		return out.Close()
	})
	closeFolder := s.close
	s.Reader, s.keys = archive, &snapshot.Keys
	s.close = func() {
		_ = archive.Close()
		closeFolder()
	}
	s.kept = func(w io.Writer, at packfile.Extent, member packfile.Member) error {
		err := folder.Copy(w, at, member)
		damage, damaged := errors.AsType[*backupdir.Damage](err)
		switch {
		case !damaged:
			return err
		case skipDamaged:
			s.skipped++
			return packfile.ErrDamaged
		}
		return damagedSnapshot(damage).Next("Add --skip-damaged to do without the attachments and originals that are damaged, or see which snapshots are whole with --check.")
	}
}

func unfoldPart(out tarWriter, folder *backupdir.Folder, snapshot *backupdir.Snapshot, part backupdir.Part) error {
	entries, err := folder.Entries(snapshot, part)
	for i := 0; err == nil && i < len(entries); i++ {
		write := func(w io.Writer) error { return folder.WriteTree(w, entries[i].Content) }
		if entries[i].Dump {
			err = out.addDump(entries[i].Name, write)
		} else if err = out.begin(entries[i].Name, entries[i].Content.Size, entries[i].Mode); err == nil {
			err = write(out)
		}
	}
	return err
}
