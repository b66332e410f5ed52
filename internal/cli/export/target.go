// Package export saves records and their attachments so that the
// files are either complete and on disk, or not there.
package export

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"pdpp/internal/domain/exportformat"
	"pdpp/internal/domain/keyring"
	"pdpp/internal/domain/walk"
	"pdpp/internal/store/home"
)

// Target is where an export is to be saved. One without a format is a single file of any kind.
type Target struct {
	Path      string
	Format    exportformat.Format
	Overwrite bool
	// ConnectionID is set if all the records are one connection's.
	ConnectionID string
	// WithUploads saves that connection's uploaded files too.
	WithUploads bool
	// Settings are the values of the connections' settings. No file or folder that they name is replaced.
	Settings []string

	home home.Dir
}

func (t Target) isFolder() bool { return t.Format.Name != "" && t.Format.IsFolder() }

// folderSuffixes names the folders that belong to the file, and that Overwrite replaces.
func (t Target) folderSuffixes() (suffixes []string) {
	if t.Format.HasFolders() {
		suffixes = append(suffixes, exportformat.AttachmentsSuffix)
	}
	if t.Format.Name == exportformat.NDJSON {
		suffixes = append(suffixes, exportformat.RawSuffix)
	}
	if t.WithUploads && !t.isFolder() {
		suffixes = append(suffixes, uploadsSuffix)
	}
	return suffixes
}

// Check finds, before any work is done, the reasons why saving would fail or
// would not be safe.
func (t *Target) Check(dir home.Dir) error {
	t.home = dir
	if t.isFolder() {
		return t.checkFolder()
	}
	// Not filepath.Dir, which would fold "link/.." before the link is followed.
	parent, name := filepath.Split(t.Path)
	if name == "" {
		return fmt.Errorf("%s is a folder; name a file in it", t.Path)
	}
	folder, err := realPath(parent + ".")
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the folder %s does not exist", parent)
	} else if err != nil {
		return err
	}
	attachments, _ := realPath(t.Path + exportformat.AttachmentsSuffix)
	if t.erasable(folder, dir) || t.erasable(attachments, dir) {
		return fmt.Errorf("%s is inside a connection's own directory, which delete erases; choose another place", t.Path)
	}
	for _, suffix := range append(t.folderSuffixes(), "", stagingSuffix) {
		if err := t.checkReplaceable(filepath.Join(folder, name+suffix), dir); err != nil {
			return fmt.Errorf("%s %w; choose another name", t.Path+suffix, err)
		}
	}
	info, err := os.Lstat(t.Path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.IsDir() && t.Format.Name != "":
		return fmt.Errorf("%s is a folder; name a file in it, or pass --format eml or --format files", t.Path)
	case info.IsDir():
		return fmt.Errorf("%s is a folder; name a file in it", t.Path)
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not an ordinary file; choose another name", t.Path)
	case keyring.Is(t.Path):
		return fmt.Errorf("%s is a keyring, without which its backups are lost; choose another name", t.Path)
	case !t.Overwrite:
		return existsError(t.Path)
	case within(folder, dir.Keys()) || sameFile(t.Path, dir.KeyFile()):
		return fmt.Errorf("%s is a key, which is never overwritten; choose another place", t.Path)
	case sameFile(folder, string(dir)):
		return fmt.Errorf("%s is in the data directory, where nothing is overwritten; choose another place", t.Path)
	}
	return nil
}

// checkFolder lets the folder exist, since only its files of the same names are ever replaced.
func (t Target) checkFolder() error {
	path := strings.TrimRight(t.Path, "/")
	if !exists(t.Path) {
		return (&Target{Path: path, ConnectionID: t.ConnectionID}).Check(t.home)
	}
	folder, err := realPath(t.Path)
	if err != nil {
		return err
	}
	if info, err := os.Stat(folder); err != nil || !info.IsDir() {
		return fmt.Errorf("%s is a file, and the format %s makes a folder; choose another name", t.Path, t.Format.Name)
	}
	if within(folder, string(t.home)) || within(folder, t.home.Keys()) || t.erasable(folder, t.home) {
		return fmt.Errorf("%s is among pdpp's own files; choose another place", t.Path)
	}
	return nil
}

// checkMember is Check for a file that is to join the target's folder.
func (t Target) checkMember(name string) error {
	member := Target{Path: t.Path + "/" + name, Overwrite: t.Overwrite, ConnectionID: t.ConnectionID, Settings: t.Settings}
	if !exists(member.Path) {
		return nil
	}
	return member.Check(t.home)
}

// checkReplaceable refuses a path that exists and is, holds or lies in the connection's source.
func (t Target) checkReplaceable(path string, dir home.Dir) error {
	if !exists(path) {
		return nil
	}
	for _, value := range t.Settings {
		for _, source := range walk.Paths(value) {
			if filepath.IsAbs(source) && (within(path, source) || within(source, path)) {
				return errors.New("is, or is part of, the source that this connection reads")
			}
		}
	}
	if t.Format.Name != "" && (within(string(dir), path) || within(dir.Keys(), path)) {
		return errors.New("holds the data directory or its keys")
	}
	return nil
}

// erasable also goes by name, for a daemon whose home this command was not told.
func (t Target) erasable(folder string, dir home.Dir) bool {
	return strings.Contains(folder+"/", "/connections/"+t.ConnectionID+"/") || within(folder, dir.Connections())
}

// within reports whether an absolute path leads to outer, or to something in it.
func within(path, outer string) bool {
	path, err := filepath.EvalSymlinks(path)
	for ; err == nil && path != filepath.Dir(path); path = filepath.Dir(path) {
		if sameFile(path, outer) {
			return true
		}
	}
	return false
}

func realPath(path string) (string, error) {
	if !filepath.IsAbs(path) {
		here, err := os.Getwd()
		if err != nil {
			return "", err
		}
		path = here + "/" + path
	}
	return filepath.EvalSymlinks(path)
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func existsError(path string) error {
	return fmt.Errorf("%s already exists; choose another name, or pass --overwrite", path)
}
