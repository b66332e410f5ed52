package textfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"pdpp/internal/connectors/format/known"
	"pdpp/internal/domain/filekind"
	"pdpp/internal/domain/walk"
	"pdpp/pkg/connector"
)

// maxUnreadSkips leaves most of the notes that a run keeps for the files that it reads.
const maxUnreadSkips = 100

// Wanted says which files are a connector's own.
type Wanted struct {
	// Reader takes every file of that reader's kinds, whatever its name.
	Reader filekind.Reader
	// Named takes files by name too, so that a damaged one gets the connector's
	// own diagnosis. It may be nil.
	Named func(name string) bool
	// Stream is where skips are reported.
	Stream string
	// What names the files in messages, as in ".csv files".
	What string
	// Advice is the next step when an archive holds none. There is a default.
	Advice string
	// CodeForNone is the code of that failure, in place of wrong_format.
	CodeForNone string
	// InOrder promises to read the files once or twice each, in the order found.
	// Otherwise they are sorted by name, and may be opened at will.
	InOrder bool
	// Sort, if not nil, is asked about each file before the rules above.
	Sort func(walk.File, filekind.Kind) Verdict
}

// Verdict is what a connector makes of a file.
type Verdict int

// The verdicts.
const (
	// Undecided leaves the file to [Wanted.Reader] and [Wanted.Named].
	Undecided Verdict = iota
	Take
	// Aside puts the file in [Found.Aside].
	Aside
	// Ignore is for a program's own bookkeeping, which is no data of the owner's.
	Ignore
)

// Found is the files to import. They can be opened until it is closed.
type Found struct {
	Files []File
	// Aside holds files that belong to others, such as detached attachments.
	Aside []File

	wanted   Wanted
	walker   *walk.Walker
	leaveOut []string
	unread   []walk.Unread
	codes    map[string]string
	// refusal is why the first file that might have been wanted could not be read.
	refusal error
}

// Close closes the archives.
func (f *Found) Close() error { return f.walker.Close() }

// Find returns the wanted files at the paths that the path setting names,
// through folders and archives, and reports the others as skips. A file that
// is named itself is always wanted. Found files may be empty.
func Find(ctx context.Context, run *connector.Run, wanted Wanted) (*Found, error) {
	paths := walk.Paths(run.Setting("path"))
	if len(paths) == 0 {
		return nil, Errorf(CodeInvalidSetting, "no file was named: pass --set path=FILE_OR_FOLDER")
	}
	isDetached := func(file walk.File) bool { return filekind.IsDetachedAttachment(file.Name) }
	found := &Found{wanted: wanted, walker: &walk.Walker{Bounds: walk.BoundsOfRun(run.Setting), Whole: isDetached}, codes: map[string]string{}}
	if value := run.Setting("leave_out"); value != "" {
		found.leaveOut = strings.Split(value, "\n")
	}
	seen, reported := 0, time.Now()
	err := found.walker.Walk(ctx, paths, func(file walk.File) error {
		seen++
		if time.Since(reported) > time.Second {
			reported = time.Now()
			if err := run.Progress(connector.Progress{Stream: wanted.Stream, Message: fmt.Sprintf("looked at %d files", seen)}); err != nil {
				return err
			}
		}
		return found.consider(file, len(paths) == 1)
	})
	if err == nil {
		err = found.report(run)
	}
	if err == nil && len(found.Files) == 0 {
		err = cmp.Or(found.refusal, found.nothingError(paths))
	}
	if err != nil {
		return nil, errors.Join(err, found.Close())
	}
	if !wanted.InOrder {
		slices.SortStableFunc(found.Files, func(a, b File) int { return strings.Compare(a.Name, b.Name) })
	}
	return found, nil
}

func (f *Found) consider(file walk.File, onlyPath bool) (err error) {
	if file.Chosen && file.Err != nil {
		return Coded(file.Err)
	}
	kind, verdict := known.Formats.Of(file), Undecided
	if f.wanted.Sort != nil && !file.Chosen {
		verdict = f.wanted.Sort(file, kind)
	}
	named := f.wanted.Named != nil && f.wanted.Named(file.Name)
	switch {
	case verdict == Ignore:
		return nil
	case file.Err != nil:
		f.cannotRead(file.Name, file.Err, named)
		return nil //nolint:nilerr // it is reported as a skip
	case f.isLeftOut(file.Where):
		f.passOver(file.Name, kind, "named by the leave_out setting")
		return nil
	case verdict == Undecided && filekind.IsDetachedAttachment(file.Name):
		f.passOver(file.Name, kind, "the attachment of a mail message")
		return nil
	case file.Chosen && onlyPath && file.Size == 0:
		return emptyError(file.Where)
	case verdict == Undecided && !named && kind.Reader != f.wanted.Reader && (!file.Chosen || !onlyPath):
		f.passOver(file.Name, kind, "")
		return nil
	}
	held := file.Later()
	if !f.wanted.InOrder || verdict == Aside {
		if held, err = file.Keep(); err != nil {
			return Coded(err)
		}
	}
	if verdict == Aside {
		f.Aside = append(f.Aside, FileOf(held, kind))
	} else {
		f.Files = append(f.Files, FileOf(held, kind))
	}
	return nil
}

func (f *Found) isLeftOut(where string) bool {
	return slices.ContainsFunc(f.leaveOut, func(name string) bool {
		return where == name || strings.HasPrefix(where, strings.TrimSuffix(name, "/")+"/")
	})
}

func (f *Found) cannotRead(name string, cause *walk.Error, named bool) {
	unread := walk.Unread{Name: name, Reason: cause.Message}
	switch cause.Code {
	case walk.Hidden:
		unread.What = "hidden"
	case walk.PassedOver, walk.NotRegular:
	case walk.NotFound:
		if named {
			f.refusal = cmp.Or(f.refusal, Coded(cause))
		}
	default:
		f.refusal = cmp.Or(f.refusal, Coded(cause))
	}
	f.unread, f.codes[name] = append(f.unread, unread), string(cause.Code)
}

func (f *Found) passOver(name string, kind filekind.Kind, why string) {
	switch {
	case why != "":
	case kind.Reader != "":
		why = kind.Name + ", which `pdppctl import` or the " + string(kind.Reader) + " connector reads"
	default:
		why = kind.Name
	}
	f.unread = append(f.unread, walk.Unread{Name: name, What: kind.Name, Reason: name + " is " + why})
}

func (f *Found) report(run *connector.Run) error {
	read := make([]string, len(f.Files))
	for i, file := range f.Files {
		read[i] = file.Name
	}
	groups := walk.Gather(f.unread, read)
	// What could not be read matters more than what was not wanted.
	slices.SortStableFunc(groups, func(a, b walk.Group) int { return min(len(a.Files[0].What), 1) - min(len(b.Files[0].What), 1) })
	for i, group := range groups {
		skip := connector.Skip{Stream: f.wanted.Stream, Reason: cmp.Or(f.codes[group.Name], "other_files"), Message: group.Summary()}
		if group.Files[0].What != "" {
			skip.Message = "not read: " + skip.Message
		}
		if i == maxUnreadSkips {
			skip.Reason, skip.Message = "other_files", fmt.Sprintf("%d more files and folders were not read: `pdppctl import --dry-run --json PATH` lists them", len(groups)-i)
			return run.Skip(skip)
		}
		if err := run.Skip(skip); err != nil {
			return err
		}
	}
	f.unread, f.codes = nil, nil
	return nil
}

func (f *Found) nothingError(paths []string) error {
	if info, err := os.Stat(paths[0]); err == nil && info.IsDir() && len(paths) == 1 {
		return Errorf(CodeNotFound, "the folder %s holds no %s: set path to the exported file itself", paths[0], f.wanted.What)
	}
	return Errorf(cmp.Or(f.wanted.CodeForNone, CodeWrongFormat), "%s holds no %s: %s", strings.Join(paths, " and "), f.wanted.What,
		cmp.Or(f.wanted.Advice, "`pdppctl import --dry-run PATH` shows what it holds"))
}
