package home

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
)

// KeysVariable names the keys folder of a home that has no keys yet, or whose keys were moved by hand.
const KeysVariable = "PDPP_KEYS_DIR"

// KeysRecord is what a home remembers of its keys folder.
type KeysRecord struct {
	// HomeID names the home in that folder. A copy of the home has the same.
	HomeID string `json:"home_id"`
	// Folder is empty for the default, which then follows a home that is moved.
	Folder string `json:"folder,omitempty"`
	// Spare is a folder in which a move has left copies of the keys that must be destroyed.
	Spare string `json:"spare,omitempty"`
	// Unmarked is set until the folder has been told of the home, so that a crash in between does not make it seem away.
	Unmarked bool `json:"unmarked,omitempty"`
	// Postponed has the fingerprints of the keys of connections that were deleted while the folder was away.
	Postponed map[string]uint64 `json:"postponed,omitempty"`
	// MovedFrom is the folder that the last move emptied, which the environment may still name.
	MovedFrom string `json:"moved_from,omitempty"`
}

// KeysRecordFile is the path of the home's KeysRecord.
func (d Dir) KeysRecordFile() string { return d.path("keys.json") }

// KeysRecord returns the home's record, if it has one that can be read.
func (d Dir) KeysRecord() (record KeysRecord, found bool) {
	text, err := os.ReadFile(d.KeysRecordFile())
	if err != nil || json.Unmarshal(text, &record) != nil || !filepath.IsLocal(record.HomeID) {
		return KeysRecord{}, false
	}
	return record, true
}

// DefaultKeys is the keys folder of a home that was given no other.
func (d Dir) DefaultKeys() string { return d.path("keys") }

// NamedKeys returns the keys folder that the environment names, or "".
func NamedKeys() string {
	named := os.Getenv(KeysVariable)
	if abs, err := filepath.Abs(named); err == nil && named != "" {
		return abs
	}
	return named
}

// Keys is the folder of the keys that seal connections.
func (d Dir) Keys() string {
	if record, found := d.KeysRecord(); found {
		return cmp.Or(record.Folder, d.DefaultKeys())
	}
	return cmp.Or(NamedKeys(), d.DefaultKeys())
}
