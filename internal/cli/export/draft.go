package export

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// draft is a file, and any folders that go with it, on their way to their names.
// Where the system allows it the file has no name until then, so a kill leaves
// nothing of it. All else waits in plain sight, in a folder that the next attempt clears.
type draft struct {
	*os.File
	target Target
	// folder is the real path of the folder that the file will be in.
	folder, name string
	// named is the file's path in the staging folder, if it has one.
	named string
	// staging is open, and locked, once it is in use.
	staging *os.File
}

const stagingSuffix = ".pdpp-partial"

// newFolderDraft stages beside the target's folder or, if that exists and so may be a disk of its own, within it.
func newFolderDraft(t Target) (d *draft, err error) {
	parent, name := filepath.Split(strings.TrimRight(t.Path, "/"))
	if exists(t.Path) {
		parent, name = t.Path+"/", "export"
	}
	d = &draft{target: t, name: name}
	d.folder, err = realPath(parent + ".")
	return d, err
}

func newDraft(t Target) (d *draft, err error) {
	parent, name := filepath.Split(t.Path)
	d = &draft{target: t, name: name}
	if d.folder, err = realPath(parent + "."); err != nil {
		return nil, err
	}
	if _, left := os.Lstat(d.stagingPath()); left == nil {
		_, err = d.stage("")
	}
	if err == nil {
		if d.File, err = createNameless(d.folder); err != nil {
			err = d.createNamed()
		}
	}
	if err != nil {
		d.discard()
		return nil, err
	}
	return d, nil
}

func (d *draft) createNamed() (err error) {
	if d.named, err = d.stage("file"); err == nil {
		d.File, err = os.OpenFile(d.named, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	}
	return err
}

func (d *draft) stagingPath() string {
	const longest = 255 - len(stagingSuffix)
	return filepath.Join(d.folder, strings.ToValidUTF8(d.name[:min(len(d.name), longest)], "")+stagingSuffix)
}

// stage returns the path of a name in the staging folder.
func (d *draft) stage(name string) (string, error) {
	path := d.stagingPath()
	if d.staging != nil {
		return filepath.Join(path, name), nil
	}
	made := os.Mkdir(path, 0o700)
	if made != nil && !errors.Is(made, fs.ErrExist) {
		return "", fmt.Errorf("no file can be made in %s: %w", d.folder, errors.Unwrap(made))
	}
	staging, err := os.OpenFile(path, os.O_RDONLY|syscall.O_DIRECTORY|syscall.O_NOFOLLOW, 0)
	if err != nil {
		return "", err
	}
	if info, err := staging.Stat(); err != nil || made != nil && int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid() {
		_ = staging.Close()
		return "", fmt.Errorf("%s is in the way, and is not yours", path)
	}
	if errors.Is(syscall.Flock(int(staging.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		_ = staging.Close()
		return "", fmt.Errorf("another command is writing %s", d.target.Path)
	}
	d.staging = staging
	left, err := staging.Readdirnames(0)
	for _, name := range left {
		err = errors.Join(err, os.RemoveAll(filepath.Join(path, name)))
	}
	return filepath.Join(path, name), err
}

// publish gives the folders with those suffixes their names, and then the file,
// so that its being there means that everything is. A failure puts back what was replaced.
func (d *draft) publish(folders ...string) (err error) {
	var moved [][2]string
	move := func(from, to string) error {
		err := os.Rename(from, to)
		if err == nil {
			moved = append(moved, [2]string{from, to})
		}
		return err
	}
	err = d.Sync()
	for i := 0; err == nil && i < len(folders); i++ {
		err = d.publishFolder(folders[i], move)
	}
	if err == nil {
		err = d.publishFile()
	}
	if err == nil {
		return syncPath(d.folder)
	}
	for i := len(moved) - 1; i >= 0; i-- {
		_ = os.Rename(moved[i][1], moved[i][0])
	}
	return err
}

// publishFolder also removes an old folder that has no successor, which would pass for this export's.
func (d *draft) publishFolder(suffix string, move func(from, to string) error) error {
	staged, final := filepath.Join(d.stagingPath(), "new"+suffix), filepath.Join(d.folder, d.name+suffix)
	fresh := d.staging != nil && exists(staged)
	if exists(final) && d.target.Overwrite {
		aside, err := d.stage("old" + suffix)
		if err == nil {
			err = move(final, aside)
		}
		if err != nil {
			return err
		}
	}
	if !fresh {
		return nil
	} else if exists(final) {
		return existsError(d.target.Path + suffix)
	}
	return move(staged, final)
}

func (d *draft) publishFile() (err error) {
	final := filepath.Join(d.folder, d.name)
	// Unlike a rename, a link fails if the name was taken meanwhile.
	if d.named == "" {
		err = giveName(d.File, final)
	} else {
		err = os.Link(d.named, final)
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrExist) && !d.target.Overwrite:
		return existsError(d.target.Path)
	case d.named == "":
		if d.named, err = d.stage("file"); err == nil {
			err = giveName(d.File, d.named)
		}
		if err != nil {
			return err
		}
	}
	// Where the file system has no links, the earlier check has to do.
	return os.Rename(d.named, final)
}

// discard removes all that was not published, and what publishing replaced.
func (d *draft) discard() {
	_ = d.Close()
	if d.staging != nil {
		_ = os.RemoveAll(d.stagingPath())
		_ = d.staging.Close()
	}
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func syncPath(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
