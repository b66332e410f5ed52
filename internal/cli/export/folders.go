package export

import (
	"archive/tar"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"time"

	"pdpp/pkg/client"
)

// A connection's uploaded files go beside a file, in a folder with uploadsSuffix, or into an exported folder.
const (
	uploadsSuffix = ".originals"
	uploadsFolder = "Uploaded files"
)

// folder is one of a draft's folders. It is made for its first file. Without a suffix, it is the export itself.
type folder struct {
	draft  *draft
	suffix string
	tally  *tally

	path  string
	count int64
}

func (f *folder) add(name string, modified time.Time, content io.Reader) error {
	if err := f.prepare(name); err != nil {
		return err
	}
	path := filepath.Join(f.path, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	f.count++
	if err := errors.Join(f.tally.copy(file, content), file.Close()); err != nil {
		return err
	}
	_ = os.Chtimes(path, time.Time{}, modified) // a file system that keeps no times still keeps the file
	return nil
}

// prepare refuses a name that could not be published, and stages the folder.
func (f *folder) prepare(name string) (err error) {
	target := f.draft.target
	switch {
	case !filepath.IsLocal(name):
		return fmt.Errorf("the daemon sent a file named %q", name)
	case f.suffix == "":
		err = target.checkMember(name)
	case f.path == "" && exists(target.Path+f.suffix) && !target.Overwrite:
		err = existsError(target.Path + f.suffix)
	}
	if err == nil && f.path == "" {
		f.path, err = f.draft.stage("new" + f.suffix)
	}
	return err
}

// finish makes the files durable, and returns the folder's final path if it has any.
func (f *folder) finish() (string, error) {
	if f.count == 0 {
		return "", nil
	}
	return f.draft.target.Path + f.suffix, syncTree(f.path, f.count)
}

// syncTree syncs a few files one by one, and many through their file system where that can be done.
func syncTree(root string, files int64) error {
	const few = 100
	if files > few {
		if err := syncFileSystem(root); !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	return filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		return syncPath(path)
	})
}

// publish gives an exported folder its name, or moves its files into the folder that has that name already.
func (f *folder) publish() error {
	target := f.draft.target
	if f.count == 0 {
		return os.MkdirAll(target.Path, 0o700)
	}
	if exists(target.Path) {
		return f.merge(".")
	}
	if err := os.Rename(f.path, filepath.Join(f.draft.folder, f.draft.name)); err != nil {
		return err
	}
	return syncPath(f.draft.folder)
}

func (f *folder) merge(dir string) error {
	entries, err := os.ReadDir(filepath.Join(f.path, dir))
	if err != nil {
		return err
	}
	for _, entry := range entries {
		name := filepath.Join(dir, entry.Name())
		final := f.draft.target.Path + "/" + name
		if entry.IsDir() && exists(final) {
			err = f.merge(name)
		} else if err = f.draft.target.checkMember(name); err == nil {
			err = os.Rename(filepath.Join(f.path, name), final)
		}
		if err != nil {
			return err
		}
	}
	return syncPath(f.draft.target.Path + "/" + dir)
}

// addUploads saves the files that were uploaded to make the connection, below within.
func (f *folder) addUploads(ctx context.Context, c *client.Client, within string) (found bool, err error) {
	body, err := c.Originals(ctx, f.draft.target.ConnectionID)
	if err != nil {
		return false, err
	}
	defer body.Close()
	for archive := tar.NewReader(body); ; found = true {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return found, nil
		} else if err == nil {
			err = f.add(path.Join(within, header.Name), header.ModTime, archive)
		}
		if err != nil {
			return found, err
		}
	}
}
