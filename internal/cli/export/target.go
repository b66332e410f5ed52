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

	"pdpp/internal/store/home"
)

// Target is where a connection is to be saved.
type Target struct {
	ConnectionID string
	Path         string
	Overwrite    bool
}

func (t Target) attachments() string { return t.Path + ".attachments" }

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
	attachments, _ := realPath(t.attachments())
	if t.erasable(folder, dir) || t.erasable(attachments, dir) {
		return fmt.Errorf("%s is inside a connection's own directory, which delete erases; choose another place", t.Path)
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
	case !t.Overwrite:
		return existsError(t.Path)
	case sameFile(folder, string(dir)):
		return fmt.Errorf("%s is in the data directory, where nothing is overwritten; choose another place", t.Path)
	}
	return nil
}

// erasable also goes by name, for a daemon whose home this command was not told.
func (t Target) erasable(folder string, dir home.Dir) bool {
	if strings.Contains(folder+"/", "/connections/"+t.ConnectionID+"/") {
		return true
	}
	for ; folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if sameFile(folder, dir.Connections()) {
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
