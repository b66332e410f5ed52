package connections

import (
	"archive/tar"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"pdpp/internal/core/audit"
	"pdpp/internal/domain/walk"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// OpExportOriginals is the event of downloading a connection's uploaded files.
var OpExportOriginals = audit.ConnectionOp("export_originals", "export_originals")

// sourceCopy looks for the files that a connection reads, and answers for the worst off.
func (s *Service) sourceCopy(conn controldb.Connection) api.SourceCopy {
	if s.HasUploads(conn.ID) {
		return api.SourceCopyUpload
	}
	connector, err := s.registry.Get(conn.ConnectorKey)
	if err != nil || conn.SourceKind == api.SourceDevice {
		return api.SourceCopyUnknown
	}
	settings, secretNames, err := s.Settings(conn.ID)
	if err != nil {
		return api.SourceCopyUnknown
	}
	if len(secretNames) == 0 && !conn.FedByConnectorKey && checkRequired(connector, settings, nil) != nil {
		return api.SourceCopyNone
	}
	// Whether a file exists is not told of a path that a run would be refused.
	if _, err := s.CheckRunPaths(conn, connector, Config{Settings: settings}); err != nil {
		return api.SourceCopyUnknown
	}
	found := map[api.SourceCopy]bool{}
	for name, value := range settings {
		// An account's paths are such things as certificates, not its data.
		input, _ := connector.Input(name)
		if !input.Path || len(connector.Setup.CredentialCapture.Fields) > 0 {
			continue
		}
		for _, path := range walk.Paths(value) {
			found[standingOf(path, conn.LastRun)] = true
		}
	}
	switch {
	case found[api.SourceCopyMissing]:
		return api.SourceCopyMissing
	case found[api.SourceCopyPresent] && !found[api.SourceCopyUnknown]:
		return api.SourceCopyPresent
	}
	return api.SourceCopyUnknown
}

func standingOf(path string, last *api.RunSummary) api.SourceCopy {
	info, err := os.Stat(path)
	switch {
	case !filepath.IsAbs(path):
		return api.SourceCopyUnknown
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR):
		return api.SourceCopyMissing
	case err != nil:
		return api.SourceCopyUnknown
	case info.Mode().IsRegular() && info.Size() == 0 || info.IsDir() && isEmptyFolder(path):
		return api.SourceCopyMissing
	case last != nil && last.FinishedAt != nil && info.ModTime().After(*last.FinishedAt):
		return api.SourceCopyUnknown
	}
	return api.SourceCopyPresent
}

func isEmptyFolder(path string) bool {
	dir, err := os.Open(path)
	if err != nil {
		return false
	}
	defer dir.Close()
	_, err = dir.Readdirnames(1)
	return errors.Is(err, io.EOF)
}

// WriteOriginals writes the files that were uploaded to a connection to w, as a tar archive.
func (s *Service) WriteOriginals(c caller.Caller, id string, w io.Writer) error {
	archive := tar.NewWriter(w)
	err := s.EachUpload(c, id, func(name string, info fs.FileInfo, content *io.SectionReader) error {
		err := archive.WriteHeader(&tar.Header{Name: name, Size: info.Size(), Mode: 0o600, ModTime: info.ModTime()})
		if err == nil {
			_, err = io.CopyN(archive, content, info.Size())
		}
		return err
	})
	if err != nil {
		return err
	}
	return archive.Close()
}

// UploadVisitor is given an uploaded file, which is open only during the call.
type UploadVisitor func(name string, info fs.FileInfo, content *io.SectionReader) error

// EachUpload visits the files that were uploaded to a connection, and audits that if there are any.
func (s *Service) EachUpload(c caller.Caller, id string, visit UploadVisitor) error {
	conn, err := s.Lookup(c, id)
	if err != nil {
		return err
	}
	// The connector can write here too, so no link may lead out.
	root, err := os.OpenRoot(s.Dir(id))
	if err != nil {
		return unreadableOriginal(err)
	}
	defer root.Close()
	if uploads, err := fs.ReadDir(root.FS(), UploadDir); len(uploads) == 0 && (err == nil || errors.Is(err, fs.ErrNotExist)) {
		return nil
	}
	err = s.db.Urgent(func(tx *controldb.Tx) error {
		audit.New(c, OpExportOriginals, id).About(conn).Append(tx)
		return nil
	})
	if err != nil {
		return err
	}
	err = fs.WalkDir(root.FS(), UploadDir, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		return visitUpload(root, name, visit)
	})
	if err == nil {
		// A delete overwrites the files, and what was read meanwhile must not pass for them.
		_, err = s.row(id)
	}
	if err != nil {
		return audit.Recorded(unreadableOriginal(err))
	}
	return nil
}

func visitUpload(root *os.Root, name string, visit UploadVisitor) error {
	file, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return visit(strings.TrimPrefix(name, UploadDir+"/"), info, io.NewSectionReader(file, 0, info.Size()))
}

// unreadableOriginal leaves out the file's name, which the log must not hold.
func unreadableOriginal(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return api.Errorf(api.CodeStorageFailed, "An uploaded file could not be read: %v.", failure.Err).Next("pdppctl doctor")
	}
	return err
}
