package ingest

import (
	"bytes"
	"slices"

	"github.com/tidwall/gjson"

	"pdpp/internal/domain/attached"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
)

// adoptOriginals settles the references to another connection's originals that exported lines have.
// One whose bytes the store holds is made its own. Any other could never lead anywhere, so it is dropped and counted.
func adoptOriginals(store *vault.Store, connectionID, field string, changes []recordlog.Change) (dropped int64) {
	for i := 0; field != "" && i < len(changes); i++ {
		data := changes[i].Data
		original := gjson.GetBytes(data, gjson.Escape(field))
		id := original.Get("blob_ref.blob_id").Str
		sum, isBlob := attached.Sum(id)
		own := recordlog.BlobPrefix(connectionID) + sum
		if !isBlob || id == own {
			continue
		}
		// A row that is damaged is still this store's to name.
		if _, found, err := store.Blob(own); found || err != nil {
			changes[i].Data = bytes.ReplaceAll(data, []byte(`"`+id+`"`), []byte(`"`+own+`"`))
		} else {
			changes[i].Data = withoutMember(data, field)
			dropped++
		}
	}
	return dropped
}

// withoutMember returns a copy of an object that lacks the named member.
func withoutMember(object []byte, name string) []byte {
	var kept [][]byte
	gjson.ParseBytes(object).ForEach(func(key, value gjson.Result) bool {
		if key.Str != name {
			kept = append(kept, []byte(key.Raw+":"+value.Raw))
		}
		return true
	})
	return slices.Concat([]byte("{"), bytes.Join(kept, []byte(",")), []byte("}"))
}
