package connections

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"pdpp/internal/base/durable"
	"pdpp/internal/base/ids"
	"pdpp/internal/base/shred"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// MaxSourceBytes is the size limit of a file that is uploaded to a connection.
// The largest part of a Takeout is 50 GB.
const MaxSourceBytes = 64 << 30

// sourceInput returns the setting that names the files which a connector reads.
func sourceInput(source *registry.Connector) (connector.Input, bool) {
	for _, input := range source.Inputs() {
		if input.Path && input.Required {
			return input, true
		}
	}
	return connector.Input{}, false
}

// UploadRefusal says why a connection takes no upload, or returns nil.
func UploadRefusal(view View) *api.Error {
	if refusal := InactiveRefusal(view.Connection); refusal != nil {
		return refusal
	}
	if _, readsFiles := sourceInput(view.Connector); !readsFiles || view.DeviceID != "" {
		return api.Errorf(api.CodeInvalidState, "This connection reads no file, so it takes no upload.").Next("pdppctl connectors show %s", view.ConnectorKey)
	}
	return nil
}

// UploadSource gives a connection a copy of a file, and points its path setting
// at that. It replaces an earlier upload of the same name, and keeps the others.
func (s *Service) UploadSource(c caller.Caller, id string, file api.SourceUpload, content io.Reader) (controldb.Connection, error) {
	conn, err := s.Lookup(c, id)
	if err != nil {
		return conn, err
	}
	source, err := s.registry.Get(conn.ConnectorKey)
	if err != nil {
		return conn, err
	}
	name := cmp.Or(file.FileName, "upload")
	switch refusal := UploadRefusal(View{Connection: conn, Connector: source}); {
	case refusal != nil:
		return conn, refusal
	case !isFileName(name) || strings.HasPrefix(name, "."):
		return conn, api.Invalid("file_name", "Give the file's name: at most 255 bytes, with no slash and no leading dot.")
	}
	dir := filepath.Join(s.Dir(id), UploadDir)
	if file.Hold {
		return conn, s.receive(id, dir, heldPrefix+name, content)
	}
	if err := s.receive(id, dir, name, content); err != nil {
		return conn, err
	}
	return s.Reconfigure(c, id, api.Reconfigure{Settings: s.settingFor(id, source, name)})
}

// settingFor returns the setting that points a connector at an upload.
func (s *Service) settingFor(id string, source *registry.Connector, name string) map[string]string {
	input, _ := sourceInput(source)
	path := filepath.Join(uploadDir, name)
	if source.WantsFolder(input) {
		path = uploadDir
	}
	if !source.BuiltIn {
		path = filepath.Join(s.Dir(id), connectorHome, path)
	}
	return map[string]string{input.Name: path}
}

// receive writes only while the connection may collect, so that nothing lands
// after a revoke or in a directory that is being erased. It works through an
// os.Root because the connector can plant links in its home.
func (s *Service) receive(id, dir, name string, content io.Reader) (err error) {
	guarded := func(step func() error) error {
		return s.Collect(id, func(*vault.Store) error { return boltfile.WriteError(step()) })
	}
	var root *os.Root
	var file *os.File
	partial := filepath.Join(UploadDir, ".partial")
	err = guarded(func() (err error) {
		if root, err = os.OpenRoot(s.Dir(id)); err != nil {
			return err
		}
		if err := root.MkdirAll(UploadDir, 0o700); err != nil {
			return err
		}
		if info, err := root.Lstat(UploadDir); err != nil || !info.IsDir() {
			return errors.Join(err, fs.ErrInvalid)
		}
		partial += "-" + ids.Short("upload")
		file, err = root.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		return err
	})
	if root != nil {
		defer root.Close()
	}
	if err != nil {
		return err
	}
	defer func() {
		if err != nil {
			_, _ = shred.Overwrite(file) // a delete overwrites whatever this leaves
			_ = root.Remove(partial)
		}
		_ = file.Close() // it was synced, or is no longer wanted
	}()
	size, err := io.CopyBuffer(guardedWriter{file, guarded}, content, make([]byte, 256<<10))
	if err != nil {
		return err
	} else if size == 0 {
		return api.Invalid("", "The request's body is empty: send the file's bytes.")
	}
	if err := file.Sync(); err != nil {
		return boltfile.WriteError(err)
	}
	if _, err := shred.Survey(filepath.Join(dir, name), nil).Apply(); err != nil {
		return err
	}
	return guarded(func() error {
		if err := root.Rename(partial, filepath.Join(UploadDir, name)); err != nil {
			return err
		}
		return errors.Join(durable.SyncDir(dir), durable.SyncDir(filepath.Dir(dir)), durable.SyncDir(s.Dir(id)))
	})
}

type guardedWriter struct {
	file    *os.File
	guarded func(func() error) error
}

func (w guardedWriter) Write(p []byte) (n int, err error) {
	err = w.guarded(func() (err error) {
		n, err = w.file.Write(p)
		return err
	})
	return n, err
}
