package runs

import (
	"io"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/ingest"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// Holder returns the caller that a run's upload token stands for. The token is
// good only while its connector is running.
func (s *Service) Holder(token string) (caller.Caller, bool) {
	hash := ids.Hash(token)
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range s.active {
		e.mu.Lock()
		match := e.tokenHash == hash
		e.mu.Unlock()
		if match {
			return caller.Caller{Kind: caller.Connector, ID: e.id, OrgID: e.conn.OrgID, ProjectID: e.conn.ProjectID}, true
		}
	}
	return caller.Caller{}, false
}

// Upload stores a blob in the connection of the run that c is. connectionID,
// if the connector gives one, must be that connection's.
func (s *Service) Upload(c caller.Caller, connectionID, mimeType string, content io.Reader) (api.Blob, error) {
	e, err := s.uploader(c)
	if err != nil {
		return api.Blob{}, err
	}
	if connectionID != "" && connectionID != e.conn.ID {
		return api.Blob{}, api.Errorf(api.CodePermission, "A run's token uploads to its own connection only.")
	}
	if e.verifier != nil {
		blob, err := ingest.HashBlob(e.conn.ID, mimeType, content)
		e.verifier.Uploaded(blob)
		return blob, err
	}
	if e.lobby != nil {
		blob, err := e.lobby.Take(mimeType, content)
		return blob, e.noteUpload(err)
	}
	blob, err := ingest.StoreBlob(e.guard, mimeType, content)
	return blob, e.noteUpload(err)
}

// UploadAll is Upload for a body that holds several blobs.
func (s *Service) UploadAll(c caller.Caller, body io.Reader) ([]api.Blob, error) {
	e, err := s.uploader(c)
	if err != nil {
		return nil, err
	}
	if e.verifier != nil {
		blobs, err := ingest.HashBlobs(e.conn.ID, body)
		e.verifier.Uploaded(blobs...)
		return blobs, err
	}
	if e.lobby != nil {
		blobs, err := e.lobby.TakeAll(body)
		return blobs, e.noteUpload(err)
	}
	blobs, err := ingest.StoreBlobs(e.guard, body)
	return blobs, e.noteUpload(err)
}

// noteUpload keeps a failure of the store, which is the true cause if the connector then gives up.
func (e *execution) noteUpload(err error) error {
	if code := api.CodeOf(err); code == api.CodeStorageFull || code == api.CodeStorageFailed {
		e.mu.Lock()
		defer e.mu.Unlock()
		e.uploadErr = err
	}
	return err
}

func (s *Service) uploader(c caller.Caller) (*execution, error) {
	if e := s.execution(c.ID); e != nil {
		return e, nil
	}
	return nil, api.Errorf(api.CodeAuthentication, "The run that this token belonged to has ended.")
}
