package verify

import (
	"bytes"
	"slices"

	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// standing is how one item of a source is stored.
type standing int

const (
	matched standing = iota + 1
	erased
	missing
	changed
	damaged
	// originalNotKept is the doing of the connection's settings, and originalNotStored of an earlier run.
	originalNotKept
	originalNotStored
)

// reason is the [api.UnverifiedItem.Reason] of an item that is missing or different.
func (s standing) reason() string {
	switch s {
	case missing:
		return "not_stored"
	case damaged:
		return "damaged"
	case originalNotKept, originalNotStored:
		return "no_original"
	default:
		return "changed"
	}
}

// standingOf opens what is stored of an item. Damage is an answer, and no error.
func (c *comparison) standingOf(store *vault.Store, item *recordlog.Change) (standing, error) {
	found, err := c.open(store, item)
	if api.CodeOf(err) == api.CodeStoreCorrupt {
		return damaged, nil
	}
	if (found == missing || found == changed) && c.screen.Refuses(item) {
		return erased, err
	}
	return found, err
}

func (c *comparison) open(store *vault.Store, item *recordlog.Change) (standing, error) {
	stored, isLive, err := store.Get(item.Stream, item.Key)
	switch {
	case err != nil:
		return 0, err
	case stored.Deleted:
		return erased, nil
	case !isLive:
		return missing, nil
	case stored.Lost:
		return damaged, nil
	}
	stream := c.streams[item.Stream]
	if found := compareData(stream, item.Data, stored.Data); found != matched {
		return found, nil
	}
	original, held := originalSum(stream, item.Data), recordlog.MentionedBlobs(stored.Data)
	for _, sum := range recordlog.MentionedBlobs(item.Data) {
		if !c.isUploaded(sum) {
			continue
		}
		if !slices.Contains(held, sum) {
			return changed, nil
		}
		if c.sound.Has("", sum) {
			continue
		}
		if isSound, err := checkBlob(store, recordlog.BlobPrefix(c.result.ConnectionID)+sum); !isSound {
			return damaged, err
		}
		if sum != original { // an original is not met again
			c.sound.Add("", sum)
		}
	}
	return matched, nil
}

// checkBlob reads a blob, with its parts, and reports whether it has the hash in its id.
func checkBlob(store *vault.Store, id string) (isSound bool, err error) {
	blob, found, err := store.Blob(id)
	if !found || err != nil {
		return false, err
	}
	err = store.VerifyBlob(blob)
	return err == nil, err
}

// compareData goes by the original where there is one, since the other fields are
// only a reading of it, and by the cells in a table, since a row's number depends on its neighbours.
func compareData(stream connector.Stream, source, stored []byte) standing {
	if stream.Meaning.Original != "" {
		switch want, got := originalSum(stream, source), originalSum(stream, stored); {
		case want == "":
			return originalNotKept
		case got == "":
			return originalNotStored
		case got != want:
			return changed
		}
		return matched
	}
	if bytes.Equal(source, stored) {
		return matched
	}
	differing := recordlog.ChangedFields(stored, source)
	isTable := stream.Meaning.Kind == connector.KindRow && stream.Meaning.Columns != ""
	if len(differing) == 0 || isTable && !differing[stream.Meaning.Columns] {
		return matched
	}
	return changed
}

func originalSum(stream connector.Stream, data []byte) string {
	if stream.Meaning.Original == "" {
		return ""
	}
	return jsonfield.Get(data, stream.Meaning.Original).Get("blob_ref.sha256").Str
}
