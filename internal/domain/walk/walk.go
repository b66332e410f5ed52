// Package walk lists the files in folders and in zip, tar and gzip archives,
// which it tells by their content. Nothing is unpacked to disk in the clear.
package walk

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"strings"

	"pdpp/internal/base/spool"
)

// HeadSize is how much of each file a walk looks at.
const HeadSize = 16 << 10

// The limits on archives.
const (
	// MaxDepth is how many archives may lie inside one another.
	MaxDepth = 4
	// MaxRatio is how many times its own size an archive may expand to, beyond
	// FreeExpansion. Mail reaches about 10, and a run of zeros about 1,000.
	MaxRatio      = 400
	FreeExpansion = 64 << 20
)

// Paths splits a value that names one path, or several absolute ones on a line each.
func Paths(value string) []string {
	if value == "" {
		return nil
	}
	paths := strings.Split(value, "\n/")
	for i := 1; i < len(paths); i++ {
		paths[i] = "/" + paths[i]
	}
	return paths
}

// Walker walks paths. The files that it finds can be opened until it is closed.
// It is not safe for concurrent use.
type Walker struct {
	// TempDir holds sealed temporary files. The default is the system's.
	TempDir string
	Bounds  Bounds
	// Whole, if not nil, names files to visit as they are, even if they are archives.
	Whole func(File) bool

	visit   func(File) error
	stopped func() error
	// allowance is how much more the outermost archive may expand to.
	allowance int64
	kept      *spool.File
	closers   []io.Closer
}

// Close closes every archive and temporary file.
func (w *Walker) Close() (err error) {
	for _, closer := range w.closers {
		err = errors.Join(err, closer.Close())
	}
	w.closers, w.kept = nil, nil
	return err
}

// Walk calls visit for each file at or below paths, in the order of their
// names or of their archive. What cannot be read is visited too, with Err set.
// Only an error from visit or ctx ends the walk.
func (w *Walker) Walk(ctx context.Context, paths []string, visit func(File) error) error {
	w.visit, w.stopped = visit, ctx.Err
	for _, path := range paths {
		if err := w.root(path, len(paths) > 1); err != nil {
			return err
		}
	}
	return nil
}

// WalkContent is Walk for a file that has no path, such as an upload.
func (w *Walker) WalkContent(ctx context.Context, name string, content *io.SectionReader, visit func(File) error) error {
	w.visit, w.stopped, w.allowance = visit, ctx.Err, allowanceFor(content.Size())
	f := File{Name: name, Where: name, Root: name, Chosen: true, Size: content.Size(), walker: w}
	return w.examine(f.backedBy(content))
}

func allowanceFor(size int64) int64 { return FreeExpansion + MaxRatio*min(size, 1<<50) }

// examine opens a file, and enters or visits it.
func (w *Walker) examine(f File) error {
	content, err := f.open()
	if err != nil {
		return w.refuse(f, err)
	}
	defer content.Close()
	return w.examineOpen(f, content)
}

// examineOpen reads from content, which is at the file's first byte.
func (w *Walker) examineOpen(f File, content io.Reader) error {
	if err := w.stopped(); err != nil {
		return err
	}
	head, err := readHead(content, f.Size)
	if err != nil {
		return w.refuse(f, err)
	}
	f.Head, f.live = head, io.MultiReader(bytes.NewReader(head), content)
	var enter func(File) error
	switch {
	case w.Whole != nil && w.Whole(f):
		return w.visit(f)
	case isZip(head):
		enter = w.zip
	case isGzip(head):
		enter = w.gzip
	case isTar(head):
		enter = w.tar
	default:
		return w.visit(f)
	}
	if f.depth >= MaxDepth {
		return w.refuse(f, errorf(TooDeep, "%s lies inside %d other archives, which is too deep: unpack the outer ones first", f.Name, MaxDepth))
	}
	return enter(f)
}

// readHead reads one byte past a small file, so that its checksum is checked.
func readHead(content io.Reader, size int64) ([]byte, error) {
	head := make([]byte, min(size, HeadSize-1)+1)
	n := 0
	for n < len(head) {
		more, err := content.Read(head[n:])
		n += more
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
	}
	return head[:n], nil
}

// refuse visits a file that cannot be read.
func (w *Walker) refuse(f File, cause error) error {
	if err := w.stopped(); err != nil {
		return err
	}
	f.Err, f.live = f.blame(cause), nil
	return w.visit(f)
}

// spend charges the outermost archive for bytes that come out of it at any depth.
func (w *Walker) spend(f File, size int64) error {
	if w.allowance -= size; w.allowance < 0 {
		return bomb(f.Name)
	}
	return nil
}

func bomb(name string) *Error {
	return errorf(TooLarge, "%s expands to more than %d times its size, as an archive made to fill a disk does: if it is genuine, unpack it and name the folder", name, MaxRatio)
}

// member is the file that an archive holds under that name.
func (f File) member(name string, size int64) File {
	shown := f.Name + "/" + name
	if _, isBundle := BundleLabel(f.Where); isBundle {
		shown = name
	}
	return File{
		Name: shown, Where: f.Where + "/" + name, Root: f.Root, Archive: f.Where, Size: size,
		walker: f.walker, origin: f.origin, depth: f.depth + 1,
	}
}

// memberName drops a leading slash or drive, as unpacking tools do, and refuses
// a name that would lead out of the archive.
func memberName(archive, name string) (string, error) {
	var parts []string
	for i, part := range strings.Split(strings.ReplaceAll(name, `\`, "/"), "/") {
		switch {
		case part == ".." && len(parts) == 0:
			return "", errorf(Unsafe, "%s holds the path %.200q, which climbs out of the archive: no export does that, so get the file again from its source", archive, name)
		case part == "..":
			parts = parts[:len(parts)-1]
		case part != "" && part != "." && (i > 0 || len(part) != 2 || part[1] != ':'):
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, "/"), nil
}

// isClutter reports whether a name is what a desktop leaves beside people's files.
func isClutter(name string) bool {
	for part := range strings.SplitSeq(name, string(os.PathSeparator)) {
		switch part {
		case "__MACOSX", ".DS_Store", ".localized", "Thumbs.db", "desktop.ini":
			return true
		}
		if strings.HasPrefix(part, "._") {
			return true
		}
	}
	return false
}
