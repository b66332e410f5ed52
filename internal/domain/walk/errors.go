package walk

import (
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"syscall"
)

// Code says why a file cannot be read.
type Code string

// The codes.
const (
	NotFound   Code = "file_not_found"
	Unreadable Code = "file_unreadable"
	NotRegular Code = "file_not_regular"
	Malformed  Code = "file_malformed"
	Changed    Code = "source_changed"
	TooLarge   Code = "input_too_large"
	TooDeep    Code = "archive_too_deep"
	Unsafe     Code = "archive_unsafe"
	Hidden     Code = "file_hidden"
	PassedOver Code = "path_passed_over"
)

// Error names the file, the cause and the next step.
type Error struct {
	Code    Code
	Message string
}

func (e *Error) Error() string { return e.Message }

func errorf(code Code, format string, args ...any) *Error {
	return &Error{code, fmt.Sprintf(format, args...)}
}

// blame gives a code to an error that came from reading the file.
func (f File) blame(cause error) *Error {
	if coded, ok := errors.AsType[*Error](cause); ok {
		return coded
	}
	if changed := f.origin.changed(); changed != nil {
		return changed
	}
	if failure, ok := errors.AsType[*fs.PathError](cause); ok {
		return errorf(Unreadable, "cannot read %s: %v: check the disk, and that the temporary folder has room", f.Name, failure.Err)
	}
	return errorf(Malformed, "%s is damaged or cut short (%v): download it again", f.Name, cause)
}

func accessError(path string, err error) *Error {
	if errors.Is(err, fs.ErrNotExist) {
		return errorf(NotFound, "%s does not exist: check the path", path)
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return errorf(Unreadable, "cannot read %s: %v: %s", path, err, accessAdvice(err, runtime.GOOS))
}

// accessAdvice knows that macOS guards Downloads, Documents, Desktop and Mail
// with EPERM, and that a daemon under launchd lacks the consent given to Terminal.
func accessAdvice(err error, system string) string {
	if system == "darwin" && errors.Is(err, syscall.EPERM) {
		return "macOS protects this folder: give pdppd Full Disk Access in System Settings, under Privacy & Security, and restart it; or move the file elsewhere"
	}
	return "check the path and its permissions"
}
