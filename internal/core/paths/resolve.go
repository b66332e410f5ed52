// Package paths decides which files a connection's settings may name. The
// daemon reads with its own user's rights, so naming a path is a privilege.
package paths

import (
	"os"
	"path/filepath"
	"strings"
)

// maxLinks is more than any kernel follows in one path.
const maxLinks = 64

// Resolve returns where an absolute path leads. Unlike filepath.EvalSymlinks it
// goes on past what does not exist, so that a missing file is judged as a
// present one would be. It reports false if the connector might arrive elsewhere.
func Resolve(path string) (real string, ok bool) {
	real, rest := "/", strings.Split(path, "/")
	for links := 0; len(rest) > 0; {
		next := filepath.Join(real, rest[0])
		rest = rest[1:]
		target, err := os.Readlink(next)
		if err != nil {
			real = next
			continue
		}
		// A link such as /proc/self/cwd leads each process to another place.
		if links++; links > maxLinks || strings.HasPrefix(real, "/proc/") {
			return next, false
		}
		if filepath.IsAbs(target) {
			real = "/"
		}
		rest = append(strings.Split(target, "/"), rest...)
	}
	return real, true
}

// under compares two resolved paths by name.
func under(path, dir string) bool {
	return path == dir || strings.HasPrefix(path, strings.TrimSuffix(dir, "/")+"/")
}

// leadsInto also knows dir by its other names: a bind mount, a hard link, or
// another case on a file system that ignores case.
func leadsInto(path, dir string) bool {
	if under(path, dir) {
		return true
	}
	want, err := os.Stat(dir)
	for ; err == nil && path != "/"; path = filepath.Dir(path) {
		if info, err := os.Stat(path); err == nil && os.SameFile(info, want) {
			return true
		}
	}
	return false
}
