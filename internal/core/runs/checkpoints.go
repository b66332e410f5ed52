package runs

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/core/runs/supervisor"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// checkpoints is what one run leaves for the next. A stream is in State or in Large.
type checkpoints struct {
	State map[string]json.RawMessage `json:"state,omitempty"`
	Large map[string]largeCursor     `json:"large,omitempty"`
	// Replaced holds the large cursors that the last save went on to remove, in case it was interrupted.
	Replaced map[string]largeCursor `json:"replaced,omitempty"`
	Gaps     json.RawMessage        `json:"gaps,omitempty"`
}

const checkpointsDoc vault.Doc[checkpoints] = "checkpoints"

// largeCursor lies in documents of its own, so that only one is in memory at a
// time. A new version is written beside the old, and counts once checkpointsDoc names it.
type largeCursor struct {
	Version int   `json:"version"`
	Bytes   int64 `json:"bytes"`
}

const (
	maxInlineCursor = 1 << 20
	cursorPartBytes = 4 << 20
	maxCursorParts  = supervisor.MaxCursorBytes / cursorPartBytes
)

func (c largeCursor) parts() int { return int((c.Bytes + cursorPartBytes - 1) / cursorPartBytes) }

func (c largeCursor) part(stream string, n int) vault.RawDoc {
	return vault.RawDoc(fmt.Sprintf("cursors/%s/%d/%d", stream, c.Version, n))
}

func (c largeCursor) removeParts(stream string, from, to int) (removals vault.Docs) {
	for n := from; n < to; n++ {
		removals = append(removals, c.part(stream, n).Remove())
	}
	return removals
}

// saveCheckpoints commits the cursors, the gaps unless nil, and the other changes together.
func saveCheckpoints(store *vault.Store, cursors map[string]supervisor.Cursor, gaps json.RawMessage, changes vault.Docs) error {
	saved, err := checkpointsDoc.Get(store)
	if err != nil {
		return err
	}
	for stream, old := range saved.Replaced {
		if err := store.Save(old.removeParts(stream, 0, old.parts())...); err != nil {
			return err
		}
	}
	next := checkpoints{State: map[string]json.RawMessage{}, Large: map[string]largeCursor{}, Replaced: map[string]largeCursor{}, Gaps: saved.Gaps}
	maps.Copy(next.State, saved.State)
	maps.Copy(next.Large, saved.Large)
	if gaps != nil {
		next.Gaps = gaps
	}
	for stream, cursor := range cursors {
		surplus, err := next.put(store, stream, cursor)
		if err != nil {
			return err
		}
		changes = append(changes, surplus...)
	}
	if err := store.Save(append(changes, checkpointsDoc.Set(next))...); err != nil {
		return err
	}
	for stream, old := range next.Replaced {
		for n := range old.parts() {
			_ = store.Save(old.part(stream, n).Remove()) // or else the next save does
		}
	}
	return nil
}

// HasCheckpoints reports whether a connection's runs have left any.
func HasCheckpoints(store *vault.Store) bool {
	saved, err := checkpointsDoc.Get(store)
	return err != nil || len(saved.State)+len(saved.Large)+len(saved.Gaps) > 0
}

// DropCheckpoints makes a connection's next run read all of its source.
func DropCheckpoints(store *vault.Store) error {
	saved, err := checkpointsDoc.Get(store)
	if err != nil {
		return err
	}
	removals := vault.Docs{checkpointsDoc.Remove()}
	for _, cursors := range []map[string]largeCursor{saved.Large, saved.Replaced} {
		for stream, cursor := range cursors {
			removals = append(removals, cursor.removeParts(stream, 0, cursor.parts())...)
		}
	}
	return store.Save(removals...)
}

// put replaces a stream's cursor. It returns the removal of any further parts
// that an interrupted write of the same version left.
func (c *checkpoints) put(store *vault.Store, stream string, cursor supervisor.Cursor) (surplus vault.Docs, err error) {
	old, wasLarge := c.Large[stream]
	if wasLarge {
		c.Replaced[stream] = old
	}
	if cursor.Size() <= maxInlineCursor {
		delete(c.Large, stream)
		c.State[stream], err = io.ReadAll(cursor.Open())
		return nil, err
	}
	large := largeCursor{Version: old.Version + 1, Bytes: cursor.Size()}
	delete(c.State, stream)
	c.Large[stream] = large
	return large.removeParts(stream, large.parts(), maxCursorParts), large.write(store, stream, cursor.Open())
}

func (c largeCursor) write(store *vault.Store, stream string, content io.Reader) error {
	for n := range c.parts() {
		if err := store.Save(c.part(stream, n).Set(io.LimitReader(content, cursorPartBytes))); err != nil {
			_ = store.Save(c.removeParts(stream, 0, n)...) // the disk may be full
			return err
		}
		crashpoint.At("cursor.after_part")
	}
	return nil
}

func (e *execution) cursors(saved checkpoints) map[string]supervisor.Cursor {
	cursors := map[string]supervisor.Cursor{}
	for stream, cursor := range saved.State {
		cursors[stream] = supervisor.HeldCursor(cursor)
	}
	for stream, cursor := range saved.Large {
		cursors[stream] = storedCursor{run: e, stream: stream, largeCursor: cursor}
	}
	return cursors
}

// storedCursor reads a largeCursor, and borrows the store only for each part.
type storedCursor struct {
	largeCursor
	run    *execution
	stream string

	partsRead int
	unread    bytes.Reader
}

func (c storedCursor) Size() int64     { return c.Bytes }
func (c storedCursor) Open() io.Reader { return &c }

func (c *storedCursor) Read(p []byte) (int, error) {
	if c.unread.Len() > 0 || c.partsRead == c.parts() {
		return c.unread.Read(p)
	}
	var part []byte
	id := c.run.conn.ID
	err := c.run.service.connections.Read(id, func(store *vault.Store) (err error) {
		part, err = c.part(c.stream, c.partsRead).Get(store)
		return err
	})
	if api.CodeOf(err) == api.CodeStoreCorrupt || err == nil && int64(len(part)) != min(cursorPartBytes, c.Bytes-int64(c.partsRead)*cursorPartBytes) {
		return 0, api.Errorf(api.CodeStoreCorrupt, "The checkpoint of the stream %s is damaged.", c.stream).Next("pdppctl connections run %s --full", id)
	} else if err != nil {
		return 0, err
	}
	c.partsRead++
	c.unread.Reset(part)
	return c.unread.Read(p)
}
