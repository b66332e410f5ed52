// Package export saves a connection's records and attachments so that the
// files are either complete and on disk, or not there.
package export

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"pdpp/internal/domain/keyring"
	"pdpp/internal/domain/walk"
	"pdpp/internal/store/home"
)

// Target is where a connection is to be saved. One without a connection is a single file.
type Target struct {
	ConnectionID string
	Path         string
	Overwrite    bool
	// WithOriginals saves the connection's uploaded files too.
	WithOriginals bool
	// Settings are the connection's. No file or folder that they name is replaced.
	Settings map[string]string
}

// folderSuffixes names the folders that belong to the file, and that Overwrite replaces.
func (t Target) folderSuffixes() []string {
	switch {
	case t.ConnectionID == "":
		return nil
	case t.WithOriginals:
		return []string{attachmentsSuffix, originalsSuffix}
	}
	return []string{attachmentsSuffix}
}

// Check finds, before any work is done, the reasons why saving would fail or
// would not be safe.
func (t Target) Check(dir home.Dir) error {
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
	attachments, _ := realPath(t.Path + attachmentsSuffix)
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
	if t.ConnectionID != "" && (within(string(dir), path) || within(dir.Keys(), path)) {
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
