package walk

import (
	"strings"
	"unicode"

	"pdpp/internal/base/lazyre"
)

// A bundle is the zip in which an import uploads one connection's files. The
// owner never named it, so it is no part of their names.

var bundlePath = lazyre.New(`(?:^|/)uploads/[a-z]+-[0-9a-f]{12}(?:-([^/]*))?\.zip$`)

// BundleName names a bundle. id is a word, a hyphen and twelve hexadecimal
// digits, and label is what the owner calls the files.
func BundleName(id, label string) string {
	const longestLabel = 120
	label = strings.Map(func(r rune) rune {
		if r == '/' || unicode.IsControl(r) {
			return '_'
		}
		return r
	}, label)
	return id + "-" + strings.ToValidUTF8(label[:min(len(label), longestLabel)], "") + ".zip"
}

// BundleLabel returns the label in a bundle's path, which release 0.2.0 left empty.
func BundleLabel(path string) (label string, isBundle bool) {
	if !strings.HasSuffix(path, ".zip") || !strings.Contains(path, "uploads/") {
		return "", false
	}
	match := bundlePath().FindStringSubmatch(path)
	if match == nil {
		return "", false
	}
	return match[1], true
}
