package connections

import (
	"path/filepath"
	"strings"
)

// UploadDir is where, in its directory, a connection keeps the files that it was made from.
const UploadDir = connectorHome + "/" + uploadDir

// followUploads points the absolute paths of a connection's uploaded files at
// where those are now, since a home can be restored or moved elsewhere.
func (s *Service) followUploads(id string, settings map[string]string) {
	for name, value := range settings {
		if _, file, ok := strings.Cut(value, "/"+id+"/"+UploadDir); ok && filepath.IsAbs(value) {
			settings[name] = filepath.Join(s.Dir(id), UploadDir) + file
		}
	}
}
