package reads

import (
	"pdpp/internal/domain/attached"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Blobs returns a page of a connection's blobs to its owner.
func (s *Service) Blobs(c caller.Caller, connectionID string, page api.Page) (list api.List[api.Blob], err error) {
	if _, err := s.connections.Lookup(c, connectionID); err != nil {
		return list, err
	}
	if _, ok := recordlog.BlobConnection(page.Cursor); page.Cursor != "" && !ok {
		return list, controldb.BadCursor()
	}
	limit := controldb.MaxPage
	if page.Limit > 0 {
		limit = min(page.Limit, limit)
	}
	err = s.connections.Read(connectionID, func(store *vault.Store) error {
		blobs, err := store.Blobs(page.Cursor, limit+1)
		list = api.NewList(blobs, "")
		if len(blobs) > limit {
			list = api.NewList(blobs[:limit], blobs[limit-1].BlobID)
		}
		return err
	})
	return list, err
}

// BlobNotFound is the refusal of a blob id.
func BlobNotFound() *api.Error {
	return api.Errorf(api.CodeBlobNotFound, "There is no blob with that id.")
}

// ConnectionBlob opens one of a connection's blobs for its owner.
func (s *Service) ConnectionBlob(c caller.Caller, connectionID, blobID string) (blob api.Blob, content *vault.Content, err error) {
	if _, err := s.connections.Lookup(c, connectionID); err != nil {
		return blob, nil, err
	}
	err = s.connections.Read(connectionID, func(store *vault.Store) (err error) {
		var found bool
		if blob, found, err = store.Blob(blobID); err != nil {
			return err
		} else if !found {
			return BlobNotFound()
		}
		content, err = store.OpenBlob(blob)
		return err
	})
	return blob, content, err
}

// BlobName is the file name that a record gives a blob, or "" if none can be read. An app is
// given none, since the name may lie in a field that its grant does not show.
func (s *Service) BlobName(c caller.Caller, connectionID, blobID string) (name string) {
	view, err := s.connections.View(c, connectionID)
	if err != nil || c.Kind == caller.Client {
		return ""
	}
	_ = s.connections.Read(connectionID, func(store *vault.Store) error {
		referrers, err := store.BlobReferrers(blobID)
		for i := 0; name == "" && i < len(referrers); i++ {
			entry, _, _ := store.Get(referrers[i].Stream, referrers[i].Key)
			stream, _ := view.Connector.Stream(referrers[i].Stream)
			name = attached.SafeNameOf(blobID, entry.Data, stream.Meaning)
		}
		return err
	})
	return name
}
