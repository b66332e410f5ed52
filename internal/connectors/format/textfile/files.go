// Package textfile finds the files that a connector's path setting names and
// reads them as UTF-8, whatever they were saved as.
package textfile

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"pdpp/internal/domain/filekind"
	"pdpp/internal/domain/walk"
	"pdpp/pkg/connector"
)

// The codes that file connectors fail with, beside the others of [walk.Code].
const (
	CodeInvalidSetting  = "invalid_setting"
	CodeNotFound        = string(walk.NotFound)
	CodeUnreadable      = string(walk.Unreadable)
	CodeNotRegular      = string(walk.NotRegular)
	CodeEmpty           = "file_empty"
	CodeWrongFormat     = "wrong_format"
	CodeUnknownEncoding = "unknown_encoding"
	CodeMalformed       = string(walk.Malformed)
	CodeChanged         = string(walk.Changed)
	CodeNoRecords       = "no_records"
	CodeTooLarge        = string(walk.TooLarge)
)

// Errorf returns a coded failure.
func Errorf(code, format string, args ...any) error {
	return &connector.Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// File is something to import: a file on disk or a member of an archive.
type File struct {
	// Name is relative to the chosen folder, or starts with the base name of the chosen file.
	Name string
	// Path is empty for a member of an archive.
	Path string
	Size int64
	Kind filekind.Kind
	// Chosen means that the owner named this very file.
	Chosen bool
	// Open starts at the first byte each time it is called.
	Open func() (io.ReadCloser, error)
	// ReaderAt opens the file for reading in any order.
	ReaderAt func() (walk.ReaderAt, error)
}

// FileOf returns a file of a walk as a connector reads it.
func FileOf(f walk.File, kind filekind.Kind) File {
	return File{
		Name: f.Name, Path: f.Path, Size: f.Size, Kind: kind, Chosen: f.Chosen,
		Open: func() (io.ReadCloser, error) {
			content, err := f.Open()
			if err != nil {
				return nil, Coded(err)
			}
			return codedReader{content}, nil
		},
		ReaderAt: func() (walk.ReaderAt, error) {
			content, err := f.OpenAt()
			return content, Coded(err)
		},
	}
}

// Coded turns an error of the walk into a run's failure, and leaves others alone.
func Coded(err error) error {
	if cause, ok := errors.AsType[*walk.Error](err); ok {
		return &connector.Error{Code: string(cause.Code), Message: cause.Message, Retryable: cause.Code == walk.Changed}
	}
	return err
}

type codedReader struct{ io.ReadCloser }

func (r codedReader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p)
	if err != nil {
		err = Coded(err)
	}
	return n, err
}

// Extensions returns a test of names that ignores case. Each ends a name, dot included.
func Extensions(extensions ...string) func(name string) bool {
	return func(name string) bool {
		return slices.Contains(extensions, strings.ToLower(filepath.Ext(name)))
	}
}

func emptyError(name string) error {
	return Errorf(CodeEmpty, "%s is empty: export or download it again", name)
}

// Refuse is the error for a file of the wrong kind. want completes "not ...".
func Refuse(name string, kind filekind.Kind, want string) error {
	return Errorf(CodeWrongFormat, "%s is %s, not %s: %s", name, kind.Name, want, kind.Advice)
}
