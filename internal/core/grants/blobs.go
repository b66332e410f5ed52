package grants

import (
	"bytes"
	"fmt"
	"slices"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// blobMember is the name of a member that refers to a blob. Prose that quotes an
// id does not hold it, since its quotation marks are escaped.
const blobMember = `"blob_id"`

// blobValue matches what follows that name. It is anchored, since every message has
// a reference, and a pattern that may begin anywhere is slow over a long body.
var blobValue = lazyre.New(`^\s*:\s*"(blob_[a-z0-9]{8}_[0-9a-f]{64})"`)

// blobReference is a blob's id in JSON text, and the offset at which its member ends.
type blobReference struct {
	id  string
	end int
}

func blobReferences(data []byte) (found []blobReference) {
	for at := 0; ; {
		skipped := bytes.Index(data[at:], []byte(blobMember))
		if skipped < 0 {
			return found
		}
		lead := bytes.TrimRight(data[:at+skipped], " \t\r\n")
		isName := bytes.HasSuffix(lead, []byte("{")) || bytes.HasSuffix(lead, []byte(","))
		at += skipped + len(blobMember)
		if value := blobValue().FindSubmatch(data[at:]); isName && value != nil {
			found = append(found, blobReference{string(value[1]), at + len(value[0])})
		}
	}
}

// WithFetchURLs adds a fetch_url to each of a record's references to a blob.
func WithFetchURLs(data []byte) []byte {
	references := blobReferences(data)
	if len(references) == 0 || bytes.Contains(data, []byte(`"fetch_url"`)) {
		return data
	}
	var out []byte
	copied := 0
	for _, reference := range references {
		out = append(out, data[copied:reference.end]...)
		out = fmt.Appendf(out, `,"fetch_url":"/v1/blobs/%s"`, reference.id)
		copied = reference.end
	}
	return append(out, data[copied:]...)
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
			if slices.ContainsFunc(blobReferences(entry.Data), func(reference blobReference) bool { return reference.id == id }) {
				return slice.Name, nil
			}
		}
	}
	return "", nil
}
