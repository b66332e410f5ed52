package connector

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"regexp"
)

var namePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$`)

// ParseManifest reads a manifest and checks that a connector can run from it.
func ParseManifest(text []byte) (*Manifest, error) {
	var m Manifest
	if err := json.Unmarshal(bytes.TrimPrefix(text, []byte("\ufeff")), &m); err != nil {
		return nil, fmt.Errorf("not a JSON manifest: %w", err)
	}
	if m.Key == "" && m.ID != "" {
		m.Key = path.Base(m.ID)
	}
	if !namePattern.MatchString(m.Key) {
		return nil, fmt.Errorf("connector_key %q must be 1 to 64 letters, digits, dots, dashes or underscores", m.Key)
	}
	if m.DisplayName == "" {
		m.DisplayName = m.Key
	}
	if len(m.Streams) == 0 {
		return nil, errors.New("streams is empty: declare at least one")
	}
	seen := map[string]bool{}
	for _, s := range m.Streams {
		if !namePattern.MatchString(s.Name) || seen[s.Name] {
			return nil, fmt.Errorf("stream name %q is invalid or repeated", s.Name)
		}
		seen[s.Name] = true
	}
	return &m, nil
}
