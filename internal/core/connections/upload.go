package connections

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"pdpp/internal/base/durable"
	"pdpp/internal/base/shred"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// MaxUploadFiles is how many files one connection may be made from.
const MaxUploadFiles = 1000

// Uploads lie in the connector's HOME, so that delete and backup take them too.
const (
	connectorHome = "home"
	uploadDir     = "uploads"
)

// Upload is files that a new connection imports, in place of a path.
type Upload struct {
	// Setting names the connector's path setting.
	Setting string
	// Next returns each file in turn, and then io.EOF.
	Next func() (name string, content io.Reader, err error)
}

// CreateFromUpload is Create for a connection that keeps its own copy of its
// source. The files arrive before the row commits, so an upload that breaks off
// leaves nothing.
func (s *Service) CreateFromUpload(c caller.Caller, req api.NewConnection, upload Upload, origin Origin) (controldb.Connection, error) {
	settings := map[string]string{}
	maps.Copy(settings, req.Settings)
	settings[upload.Setting], req.Settings = "~/"+uploadDir, settings // stands in until the files are there
	origin.furnish = func(id string) error {
		home := filepath.Join(s.Dir(id), connectorHome)
		path, err := upload.save(home)
		if err != nil {
			return err
		}
		connector, err := s.registry.Get(req.ConnectorID)
		if err != nil {
			return err
		}
		if input, _ := connector.Input(upload.Setting); connector.WantsFolder(input) {
			path = uploadDir
		}
		// A built-in connector runs in its HOME, where a relative path outlasts a move or a restore.
		if !connector.BuiltIn {
			path = filepath.Join(home, path)
		}
		draft, err := s.Config(id)
		if err != nil {
			return err
		}
		config, err := s.configDoc(id, draft.with(map[string]string{upload.Setting: path}, nil))
		if err != nil {
			return err
		}
		return s.stores.Use(id, func(store *vault.Store) error { return store.Save(config) })
	}
	return s.Create(c, req, origin)
}

// save returns the path, within home, of the only file or of the folder of several.
func (u Upload) save(home string) (path string, err error) {
	dir := filepath.Join(home, uploadDir)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", boltfile.WriteError(err)
	}
	for saved := 0; ; saved++ {
		name, content, err := u.Next()
		switch {
		case errors.Is(err, io.EOF) && saved > 0:
			return path, boltfile.WriteError(errors.Join(durable.SyncDir(dir), durable.SyncDir(home), durable.SyncDir(filepath.Dir(home))))
		case errors.Is(err, io.EOF):
			return "", api.Invalid("file", "No file was sent.")
		case err != nil:
			return "", err
		case saved == MaxUploadFiles:
			return "", api.Errorf(api.CodeTooLarge, "More than %d files were sent.", MaxUploadFiles).Next("Give the path of their folder instead.")
		}
		if err := saveFile(dir, name, content); err != nil {
			return "", err
		}
		path = uploadDir
		if saved == 0 {
			path = filepath.Join(uploadDir, name)
		}
	}
}

func isFileName(name string) bool {
	const longestName = 255
	return filepath.IsLocal(name) && name != "." && len(name) <= longestName && !strings.ContainsAny(name, "/\x00")
}

func saveFile(dir, name string, content io.Reader) error {
	if !isFileName(name) {
		return api.Invalid("file", "A file's name cannot be used.").Next("Rename the file and send it again.")
	}
	file, err := os.OpenFile(filepath.Join(dir, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return api.Invalid("file", "Two of the files have the same name.").Next("Rename one and send them again.")
	} else if err != nil {
		return boltfile.WriteError(err)
	}
	_, err = io.Copy(file, content)
	if err == nil {
		err = shred.Sync(file)
	}
	return boltfile.WriteError(errors.Join(err, file.Close()))
}
