package walk

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// root walks one chosen path. Among several, a folder's name leads its files' names.
func (w *Walker) root(where string, several bool) error {
	f := File{Name: filepath.Base(where), Root: where, Where: filepath.Clean(where), Chosen: true, walker: w}
	info, err := os.Stat(where)
	barred := w.Bounds.check(where, info)
	switch {
	case err != nil:
		return w.refuse(f, accessError(where, err))
	case barred != nil:
		return w.refuse(f, barred)
	case !info.IsDir():
		return w.onDisk(f, info)
	case !several:
		f.Name = ""
	}
	return w.folder(f)
}

func (w *Walker) folder(dir File) error {
	entries, err := os.ReadDir(dir.Where)
	if err != nil {
		return w.refuse(dir, accessError(dir.Where, err))
	}
	for _, entry := range entries {
		if isClutter(entry.Name()) {
			continue
		}
		f := File{Name: path.Join(dir.Name, entry.Name()), Root: dir.Root, Where: filepath.Join(dir.Where, entry.Name()), walker: w}
		if err := w.entry(f, entry); err != nil {
			return err
		}
	}
	return nil
}

func (w *Walker) entry(f File, entry fs.DirEntry) error {
	info, err := os.Stat(f.Where)
	isLink := entry.Type()&fs.ModeSymlink != 0
	switch barred := w.Bounds.check(f.Where, info); {
	case barred != nil:
		return w.refuse(f, barred)
	case err != nil:
		return w.refuse(f, accessError(f.Where, err))
	case strings.HasPrefix(entry.Name(), ".") && !isMaildir(f.Where):
		return w.refuse(f, errorf(Hidden, "%s is hidden: name it by itself to import it", f.Name))
	case info.IsDir() && isLink:
		return w.refuse(f, errorf(NotRegular, "%s is a link to a folder: name it by itself to import it", f.Name))
	case info.IsDir():
		return w.folder(f)
	}
	return w.onDisk(f, info)
}

// isMaildir finds the mail folders that a server names with a leading dot.
func isMaildir(dir string) bool {
	return slices.ContainsFunc([]string{"cur", "new"}, func(name string) bool {
		info, err := os.Stat(filepath.Join(dir, name))
		return err == nil && info.IsDir()
	})
}

func (w *Walker) onDisk(f File, info fs.FileInfo) error {
	if !info.Mode().IsRegular() {
		return w.refuse(f, errorf(NotRegular, "%s is a pipe, socket or device: save the data to a file and name that", f.Where))
	}
	o := &origin{bounds: &w.Bounds, path: f.Where, size: info.Size(), modified: info.ModTime().UnixNano()}
	f.Path, f.Size, f.origin, w.allowance = f.Where, info.Size(), o, allowanceFor(info.Size())
	f.open = func() (io.ReadCloser, error) { return o.open() }
	f.openAt = func() (ReaderAt, error) { return o.open() }
	return w.examine(f)
}

// origin is a file on disk, as it was when the walk met it.
type origin struct {
	bounds         *Bounds
	path           string
	size, modified int64
}

// changed returns nil for a file that is as it was, and for no file.
func (o *origin) changed() *Error {
	if o == nil {
		return nil
	}
	info, err := os.Stat(o.path)
	if err != nil {
		return errorf(Changed, "%s was moved or removed during the run: put it back, and run the connection again", o.path)
	}
	return o.compare(info)
}

func (o *origin) compare(info fs.FileInfo) *Error {
	const advice = "let the program that writes it finish, and run the connection again"
	switch {
	case info.Size() < o.size:
		return errorf(Changed, "%s was cut short during the run, from %d bytes to %d: %s", o.path, o.size, info.Size(), advice)
	case info.Size() > o.size, info.ModTime().UnixNano() != o.modified:
		return errorf(Changed, "%s changed while it was being read: %s", o.path, advice)
	}
	return nil
}

// open accepts a file that has only grown since the walk met it, as a mailbox in use does.
func (o *origin) open() (*watched, error) {
	// Without O_NONBLOCK, a pipe that took the file's place would hold up the run.
	file, err := os.OpenFile(o.path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, accessError(o.path, err)
	}
	info, err := file.Stat()
	switch barred := o.bounds.check(o.path, info); {
	case err != nil:
		err = accessError(o.path, err)
	case barred != nil:
		err = barred
	case info.Size() < o.size:
		err = o.compare(info)
	default:
		return &watched{file, origin{o.bounds, o.path, info.Size(), info.ModTime().UnixNano()}}, nil
	}
	_ = file.Close() // only opened
	return nil, err
}

// watched tells a file's end from the point at which it was cut.
type watched struct {
	file   *os.File
	opened origin
}

func (r *watched) Read(p []byte) (int, error) {
	n, err := r.file.Read(p)
	return n, r.check(err)
}

func (r *watched) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.file.ReadAt(p, offset)
	return n, r.check(err)
}

func (r *watched) check(err error) error {
	if !errors.Is(err, io.EOF) {
		return err
	}
	if info, statErr := r.file.Stat(); statErr == nil {
		if changed := r.opened.compare(info); changed != nil {
			return changed
		}
	}
	return err
}

func (r *watched) Close() error { return r.file.Close() }
