package textfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"

	"pdpp/pkg/connector"
)

// maxHeld bounds the records that wait for the end of the run.
const maxHeld = 16 << 20

type heldRecords struct {
	keys      []string
	data      map[string]json.RawMessage
	originals map[string]connector.Blob
	size      int
}

// Hold is [Importer.Record] for a record that a later file may revise. Only its
// last version is sent, so that running the same files again changes nothing.
func (im *Importer) Hold(line int, key string, data any) error {
	return im.HoldOriginal(line, key, data, connector.Blob{})
}

// HoldOriginal is [Importer.Hold] for a record with an original, unless that has no content.
func (im *Importer) HoldOriginal(line int, key string, data any, original connector.Blob) error {
	return im.take(line, data, func(encoded json.RawMessage) error {
		h := &im.held
		if h.data == nil {
			h.data, h.originals = map[string]json.RawMessage{}, map[string]connector.Blob{}
		}
		if h.data[key] == nil {
			h.keys = append(h.keys, key)
		} else {
			im.run.Repeated(1)
		}
		h.size += len(encoded) - len(h.data[key])
		h.size += len(original.Content) - len(h.originals[key].Content)
		h.data[key], h.originals[key] = bytes.Clone(encoded), original
		if h.size > maxHeld {
			return im.release()
		}
		return nil
	})
}

func (im *Importer) release() error {
	if err := im.held.addOriginals(im.ctx, im.run); err != nil {
		return err
	}
	for _, key := range im.held.keys {
		if err := im.run.Record(im.stream, key, im.held.data[key]); err != nil {
			return err
		}
	}
	im.held = heldRecords{}
	return nil
}

// EachStored visits the records that the connection holds, less any that do not decode as T.
func EachStored[T any](im *Importer, visit func(key string, record T)) error {
	return im.run.Stored(im.stream, func(key string, data json.RawMessage) error {
		if record := new(T); json.Unmarshal(data, record) == nil {
			visit(key, *record)
		}
		return im.ctx.Err()
	})
}

// HasStored reports whether the connection held any record when it was first asked.
func (im *Importer) HasStored() (bool, error) {
	if im.hasStored == nil {
		im.hasStored = new(bool)
		err := im.run.Stored(im.stream, func(string, json.RawMessage) error {
			*im.hasStored = true
			return errEnough
		})
		if err != nil && !errors.Is(err, errEnough) {
			return false, err
		}
	}
	return *im.hasStored, nil
}

var errEnough = errors.New("one record is enough")

// Suspect notes a key that an earlier run may have made by misreading a file.
// At the end of the run its record is removed, unless made says that this run
// has used the key too.
func (im *Importer) Suspect(key string, made func(key string) bool) {
	im.made = made
	if !made(key) {
		im.suspects[key] = true
	}
}

// IsSuspect reports whether a stored record will be removed at the end of the run.
func (im *Importer) IsSuspect(key string) bool { return im.suspects[key] && !im.made(key) }

func (im *Importer) retireSuspects() error {
	maps.DeleteFunc(im.suspects, func(key string, _ bool) bool { return im.made(key) })
	if len(im.suspects) == 0 {
		return nil
	}
	var stale []string
	err := im.run.Stored(im.stream, func(key string, _ json.RawMessage) error {
		if im.suspects[key] {
			stale = append(stale, key)
		}
		return im.ctx.Err()
	})
	if err != nil || len(stale) == 0 {
		return err
	}
	for _, key := range stale {
		if err := im.run.Delete(im.stream, key); err != nil {
			return err
		}
	}
	im.Skip("replaced", "removed the records that an earlier run made by misreading these files (%d); this run's reading stands in their place", len(stale))
	return nil
}
