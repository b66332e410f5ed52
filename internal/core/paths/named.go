package paths

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/core/registry"
	"pdpp/internal/domain/walk"
)

var (
	fileScheme = lazyre.New(`(?i)\bfile:(//(localhost)?)?`)
	address    = lazyre.New(`(?i)\b[a-z][a-z0-9+.-]+://\S*`)
)

// named returns the paths in the value of an input, as they are written. dir
// is where the connector runs, or "" for its connection's own folder.
func named(source *registry.Connector, dir, name, value string) []string {
	input, _ := source.Input(name)
	switch {
	case value == "":
		return nil
	case source.BuiltIn && input.Path:
		return walk.Paths(value)
	case name == "SSL_CERT_FILE":
		return []string{value}
	case source.BuiltIn:
		return nil
	}
	// Nothing says what an installed connector makes of a value, so all that
	// could open a file counts: the whole, a file: URL, and the items of a list.
	var found []string
	value = fileScheme().ReplaceAllString(value, "")
	if input.Path && !address().MatchString(value) || couldOpen(dir, value) {
		found = append(found, value)
	}
	isSeparator := func(r rune) bool { return strings.ContainsRune(":,;=\"'\n", r) }
	for _, item := range strings.FieldsFunc(address().ReplaceAllString(value, ""), isSeparator) {
		if item = strings.TrimSpace(item); item != value && item != "/" && strings.Contains(item, "/") && couldOpen(dir, item) {
			found = append(found, item)
		}
	}
	return found
}

// couldOpen tells /etc/passwd from /v1/users. It looks at the first name only,
// so that the answer says nothing of whether the file itself exists.
func couldOpen(dir, text string) bool {
	if climbs(text) || strings.HasPrefix(text, "~") && strings.Contains(text, "/") {
		return true
	}
	if filepath.IsAbs(text) {
		dir = "/"
	}
	first, _, _ := strings.Cut(strings.TrimLeft(text, "/"), "/")
	_, err := os.Lstat(filepath.Join(dir, first))
	return dir != "" && err == nil || dir == "/" && strings.ContainsAny(first, "*?[{")
}

func climbs(path string) bool { return slices.Contains(strings.Split(path, "/"), "..") }
