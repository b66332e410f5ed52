package walk

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// The environment variables that bound a connector's walk. Each lists paths, as PATH does.
const (
	PassOverVariable   = "PDPP_PASS_OVER"
	StayWithinVariable = "PDPP_STAY_WITHIN"
)

// Bounds limits where a walk goes, wherever links lead. The zero value allows everything.
type Bounds struct {
	passOver []string
	// barred finds the same files under other names.
	barred     []fs.FileInfo
	confined   bool
	stayWithin []string
	// own is open although it lies in a folder to pass over.
	own string
}

// PassingOver returns bounds that keep out of these files and folders.
func PassingOver(paths ...string) (b Bounds) {
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			b.barred = append(b.barred, info)
		}
		b.passOver = append(b.passOver, resolve(path))
	}
	return b
}

// BoundsOfRun returns a connector's bounds. Its HOME, which holds its uploads, is always open.
func BoundsOfRun(getenv func(string) string) Bounds {
	b := PassingOver(filepath.SplitList(getenv(PassOverVariable))...)
	for _, path := range filepath.SplitList(getenv(StayWithinVariable)) {
		b.confined, b.stayWithin = true, append(b.stayWithin, resolve(path))
	}
	if home := getenv("HOME"); home != "" {
		b.own = resolve(home)
	}
	return b
}

// check returns nil if path may be read. info, if not nil, is the file that
// path led to when it was opened, and it must still lead there.
func (b *Bounds) check(path string, info fs.FileInfo) *Error {
	if len(b.passOver) == 0 && !b.confined {
		return nil
	}
	resolved := resolve(path)
	holds := func(dir string) bool {
		return resolved == dir || strings.HasPrefix(resolved, strings.TrimSuffix(dir, "/")+"/")
	}
	if now, err := os.Lstat(resolved); info != nil && (err != nil || !os.SameFile(info, now)) {
		return errorf(Changed, "%s was replaced while it was being read: run the connection again", path)
	}
	switch {
	case b.own != "" && holds(b.own):
		return nil
	case slices.ContainsFunc(b.passOver, holds), info != nil && slices.ContainsFunc(b.barred, func(barred fs.FileInfo) bool { return os.SameFile(barred, info) }):
		return errorf(PassedOver, "%s was passed over, since it is one of the daemon's own files or folders", path)
	case b.confined && !slices.ContainsFunc(b.stayWithin, holds):
		return errorf(PassedOver, "%s was passed over, since it leads out of the folders that are allowed for this org", path)
	}
	return nil
}

func resolve(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	return path
}
