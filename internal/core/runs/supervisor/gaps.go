package supervisor

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/tidwall/gjson"
)

// gap is an item that a connector could not fetch and wants offered again. The
// same shape is read from DETAIL_GAP, stored, and sent back.
type gap struct {
	ID           string          `json:"gap_id"`
	Stream       string          `json:"stream"`
	Status       string          `json:"status"`
	ParentStream string          `json:"parent_stream,omitempty"`
	RecordKey    json.RawMessage `json:"record_key,omitempty"`
	Reason       string          `json:"reason,omitempty"`
	Locator      json.RawMessage `json:"detail_locator,omitempty"`
	ListCursor   json.RawMessage `json:"list_cursor,omitempty"`

	item  gapItem
	size  int
	order int
	// offered and fresh say whether this run was sent the gap, or reported it.
	offered, fresh bool
}

// gapItem is what a gap stands for: a key or, lacking one, a locator.
type gapItem struct {
	boundary
	key     itemKey
	locator string
}

// gapList is a connection's pending gaps during one run.
type gapList struct {
	byItem map[gapItem]*gap
	byID   map[string]*gap
	// unoffered is the earlier runs' gaps that this run has yet to be sent.
	unoffered []*gap
	size      int
	added     int
	dirty     bool
}

func (l *gapList) load(saved json.RawMessage) error {
	if len(saved) == 0 {
		return nil
	}
	var gaps []gap
	if err := json.Unmarshal(saved, &gaps); err != nil {
		l.dirty = true
		return err
	}
	for i := range gaps {
		g := &gaps[i]
		g.identify()
		l.put(g)
		l.unoffered = append(l.unoffered, g)
	}
	return nil
}

func (g *gap) identify() {
	g.item = gapItem{boundary: boundary{g.Stream, g.ParentStream}, key: itemKey(gjson.ParseBytes(g.RecordKey).String())}
	if g.item.key == "" {
		g.item.locator = string(encodeLine([]json.RawMessage{g.Locator, g.ListCursor}))
	}
	if g.ID == "" {
		sum := sha256.Sum256(fmt.Appendf(nil, "%q", []string{g.Stream, g.ParentStream, string(g.item.key), g.item.locator}))
		g.ID = fmt.Sprintf("gap_%x", sum[:12])
	}
	g.Status = "pending"
	g.size = len(encodeLine(g))
}

// report adds or renews a gap, and returns false if there is no room for it.
func (l *gapList) report(g *gap) bool {
	g.identify()
	if other := l.byID[g.ID]; other != nil && other.item != g.item {
		g.ID = "" // Two items under one id would lose one of them.
		g.identify()
	}
	room := maxGapBytes - l.size
	if old := l.byItem[g.item]; old != nil {
		room += old.size
	}
	if g.size > min(room, gapPageBytes) {
		return false
	}
	g.fresh = true
	l.put(g)
	return true
}

func (l *gapList) put(g *gap) {
	l.remove(l.byItem[g.item])
	l.added++
	g.order = l.added
	l.byItem[g.item], l.byID[g.ID] = g, g
	l.size += g.size
	l.dirty = true
}

func (l *gapList) remove(g *gap) {
	if g != nil {
		delete(l.byItem, g.item)
		delete(l.byID, g.ID)
		l.size -= g.size
	}
}

func (l *gapList) clear(id string) { l.remove(l.byID[id]) }

// hydrate clears an earlier run's gap for a key that has now been collected.
func (l *gapList) hydrate(edge boundary, key itemKey) {
	for _, b := range []boundary{edge, {stream: edge.stream}} {
		if g := l.byItem[gapItem{boundary: b, key: key}]; g != nil && !g.fresh {
			l.remove(g)
		}
	}
}

func (l *gapList) pending(edge boundary, key itemKey) bool {
	return l.byItem[gapItem{boundary: edge, key: key}] != nil
}

// page returns the next gaps of those streams (or of all) that fit the budget,
// and at least one if any is left. Each is offered once a run, so paging ends.
// It is never nil: connectors take null for an error.
func (l *gapList) page(streams []string, budget int) []json.RawMessage {
	page := []json.RawMessage{}
	for _, g := range l.unoffered {
		if l.byItem[g.item] != g || (len(streams) > 0 && !slices.Contains(streams, g.Stream)) {
			continue
		}
		if budget -= g.size; budget < 0 && len(page) > 0 {
			break
		}
		g.offered = true
		page = append(page, encodeLine(g))
	}
	l.unoffered = slices.DeleteFunc(l.unoffered, func(g *gap) bool { return g.offered })
	return page
}

// save returns the list to store, or nil if there never was one. Gaps that had
// their turn go last, so that a few hopeless ones cannot starve the rest.
func (l *gapList) save() json.RawMessage {
	if !l.dirty {
		return nil
	}
	turn := func(g *gap) int {
		if g.offered {
			return g.order + l.added
		}
		return g.order
	}
	gaps := slices.AppendSeq([]*gap{}, maps.Values(l.byItem))
	slices.SortFunc(gaps, func(a, b *gap) int { return cmp.Compare(turn(a), turn(b)) })
	return bytes.TrimSpace(encodeLine(gaps))
}
