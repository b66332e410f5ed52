// Package textfile finds the files that a connector's path setting names and
// reads them as UTF-8, whatever they were saved as.
package textfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pdpp/pkg/connector"
)

// The codes that file connectors fail with.
const (
	CodeInvalidSetting  = "invalid_setting"
	CodeNotFound        = "file_not_found"
	CodeUnreadable      = "file_unreadable"
	CodeNotRegular      = "file_not_regular"
	CodeEmpty           = "file_empty"
	CodeWrongFormat     = "wrong_format"
	CodeUnknownEncoding = "unknown_encoding"
	CodeMalformed       = "file_malformed"
	CodeNoRecords       = "no_records"
	CodeTooLarge        = "input_too_large"
)

// Errorf returns a coded failure.
func Errorf(code, format string, args ...any) error {
	return &connector.Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// File is something to import: a file on disk or a member of an archive.
type File struct {
	// Name is relative to the chosen folder, or the base name of the chosen file.
	Name string
	// Path is empty for a member of an archive.
	Path string
	Size int64
	// Open starts at the first byte each time it is called.
	Open func() (io.ReadCloser, error)
}

// Extensions returns a filter for [Resolve] that ignores case. Each ends a
// name, dot included.
func Extensions(extensions ...string) func(name string) bool {
	return func(name string) bool {
		return slices.Contains(extensions, strings.ToLower(filepath.Ext(name)))
	}
}

// Resolve returns the file at path, whatever its name, or the files below that
// folder whose relative names wanted accepts, sorted by name. Hidden entries
// and links to folders are passed over; files in a folder may be empty. what
// names the files in messages, as in ".csv files".
func Resolve(path, what string, wanted func(name string) bool) ([]File, error) {
	if path == "" {
		return nil, Errorf(CodeInvalidSetting, "no file was named: pass --set path=FILE_OR_FOLDER")
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, accessError(path, err)
	case info.IsDir():
		return resolveFolder(path, what, wanted)
	case !info.Mode().IsRegular():
		return nil, Errorf(CodeNotRegular, "%s is a pipe, socket or device: save the data to a file and name that", path)
	case info.Size() == 0:
		return nil, emptyError(path)
	}
	file := onDisk(filepath.Base(path), path, info.Size())
	content, err := file.Open()
	if err != nil {
		return nil, err
	}
	return []File{file}, content.Close()
}

func resolveFolder(root, what string, wanted func(string) bool) ([]File, error) {
	var files []File
	// The trailing separator makes the walk follow a root that is a link.
	start := filepath.Clean(root) + string(filepath.Separator)
	err := filepath.WalkDir(start, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return accessError(path, err)
		}
		hidden := path != start && (strings.HasPrefix(entry.Name(), ".") || entry.Name() == "__MACOSX")
		if hidden && entry.IsDir() {
			return filepath.SkipDir
		}
		name, err := filepath.Rel(start, path)
		if err != nil || hidden || entry.IsDir() || !wanted(name) {
			return err
		}
		// A broken link is kept, so that opening it tells the owner.
		if info, err := os.Stat(path); err != nil {
			files = append(files, onDisk(name, path, 0))
		} else if info.Mode().IsRegular() {
			files = append(files, onDisk(name, path, info.Size()))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if len(files) == 0 {
		return nil, Errorf(CodeNotFound, "the folder %s holds no %s: set path to the exported file itself", root, what)
	}
	slices.SortFunc(files, func(a, b File) int { return strings.Compare(a.Name, b.Name) })
	return files, nil
}

func onDisk(name, path string, size int64) File {
	return File{Name: name, Path: path, Size: size, Open: func() (io.ReadCloser, error) {
		f, err := os.Open(path)
		if err != nil {
			return nil, accessError(path, err)
		}
		return f, nil
	}}
}

func accessError(path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return Errorf(CodeNotFound, "%s does not exist: check the path setting", path)
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return Errorf(CodeUnreadable, "cannot read %s: %v: check the path and its permissions", path, err)
}

func emptyError(name string) error {
	return Errorf(CodeEmpty, "%s is empty: export or download it again", name)
}
