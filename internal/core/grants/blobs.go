package grants

import (
	"bytes"
	"regexp"
	"slices"

	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// blobReference matches a member "blob_id" in JSON text. Prose that quotes an
// id does not match, since its quotation marks are escaped.
var blobReference = regexp.MustCompile(`[{,]\s*"blob_id"\s*:\s*"(blob_[a-z0-9]{8}_[0-9a-f]{64})"`)

// WithFetchURLs adds a fetch_url to each of a record's references to a blob.
func WithFetchURLs(data []byte) []byte {
	if !bytes.Contains(data, []byte(`"blob_id"`)) || bytes.Contains(data, []byte(`"fetch_url"`)) {
		return data
	}
	return blobReference.ReplaceAll(data, []byte(`$0,"fetch_url":"/v1/blobs/$1"`))
}

// OpenedBlob is a blob that a caller may read. The caller closes Content.
type OpenedBlob struct {
	api.Blob
	Content    *vault.Content
	Connection controldb.Connection
	// Stream holds the record that entitles a client to it.
	Stream string
}

// OpenBlob opens a blob for its owner, or for a client that sees a live record
// referring to it in a granted field. To anyone else it does not exist.
func (s *Service) OpenBlob(c caller.Caller, id string) (opened OpenedBlob, found bool, err error) {
	connectionID, ok := recordlog.BlobConnection(id)
	if !ok {
		return opened, false, nil
	}
	scope, err := s.Scope(c, Selection{ConnectionID: connectionID})
	if api.CodeOf(err) == api.CodeInsufficientScope {
		return opened, false, nil
	} else if err != nil || len(scope.Slices) == 0 {
		return opened, false, unlessDeleted(err)
	}
	opened.Connection = scope.Slices[0].Connection
	err = scope.Slices[0].read(func(store *vault.Store) (err error) {
		if c.Kind == caller.Client {
			if opened.Stream, err = referringStream(store, scope, id); opened.Stream == "" {
				return err
			}
		}
		if opened.Blob, ok, err = store.Blob(id); ok && err == nil {
			opened.Content, err = store.OpenBlob(opened.Blob)
		}
		return err
	})
	return opened, opened.Content != nil, err
}

func referringStream(store *vault.Store, scope Scope, id string) (string, error) {
	referrers, err := store.BlobReferrers(id)
	if err != nil {
		return "", err
	}
	for _, slice := range scope.Slices {
		for _, ref := range referrers {
			if ref.Stream != slice.Name {
				continue
			}
			entry, _, err := slice.Get(ref.Key)
			if err != nil {
				return "", err
			}
			if slices.ContainsFunc(blobReference.FindAllSubmatch(entry.Data, -1), func(match [][]byte) bool { return string(match[1]) == id }) {
				return slice.Name, nil
			}
		}
	}
	return "", nil
}
