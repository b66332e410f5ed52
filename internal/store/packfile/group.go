package packfile

import (
	"bytes"
	"io"
	"slices"
	"sync"

	"pdpp/internal/base/squeeze"
)

const (
	// MaxMemberBytes is the most that is compressed. Anything larger lies by itself, so that a range needs only its chunks.
	MaxMemberBytes = 4 << 20
	// groupBytes weighs compression against the time to read one member.
	groupBytes = 256 << 10
	// mostWaiting bounds the memory of the groups that are being compressed.
	mostWaiting = 3
)

// Group gathers small blobs, which compress far better together.
// Compressing costs more than gathering, so it goes on beside the next group.
type Group struct {
	content bytes.Buffer
	rows    []*Row
	// waiting has the groups that have ended and are not yet stored, oldest first.
	waiting []endedGroup
}

type endedGroup struct {
	rows []*Row
	// compressed waits for its result.
	compressed func() []byte
}

// Add takes what fill writes as a blob's content. Its row is placed when the group is stored.
func (g *Group) Add(row *Row, fill func(io.Writer) error) error {
	if g.content.Cap() == 0 {
		g.content.Grow(groupBytes + groupBytes/4)
	}
	start := g.content.Len()
	if err := fill(&g.content); err != nil {
		g.content.Truncate(start)
		return err
	}
	row.Start, row.Length = int64(start), int64(g.content.Len()-start)
	g.rows = append(g.rows, row)
	return nil
}

// Full reports whether the group should be ended.
func (g *Group) Full() bool { return g.content.Len() >= groupBytes }

// EndGroup makes the next blob begin a new group. This one's rows are placed by StoreGroup at the latest.
func (p *Set) EndGroup(g *Group) error {
	g.end()
	return p.storeWaiting(g, mostWaiting)
}

// StoreGroup appends each group under a new key, and places its rows. After an error the rest still wait.
func (p *Set) StoreGroup(g *Group) error {
	g.end()
	return p.storeWaiting(g, 0)
}

func (g *Group) end() {
	if len(g.rows) == 0 {
		return
	}
	content := g.content.Bytes()
	compressed := sync.OnceValue(func() []byte { return squeeze.Compress(make([]byte, 0, len(content)/2), content) })
	go compressed()
	g.waiting = append(g.waiting, endedGroup{g.rows, compressed})
	g.content, g.rows = bytes.Buffer{}, nil
}

// storeWaiting stores the oldest groups, until only so many wait.
func (p *Set) storeWaiting(g *Group, left int) error {
	for len(g.waiting) > left {
		oldest := g.waiting[0]
		at, err := p.Store(func(w io.Writer) error {
			_, err := w.Write(oldest.compressed())
			return err
		})
		if err != nil {
			return err
		}
		for _, row := range oldest.rows {
			row.Extent, row.Members = at, len(oldest.rows)
		}
		g.waiting = slices.Delete(g.waiting, 0, 1)
	}
	return nil
}

// groupCache holds the groups that were read last, since neighbours are usually read together.
type groupCache struct {
	mu     sync.Mutex
	keys   [4]string
	groups [4][]byte
	next   int
}

func (c *groupCache) get(key []byte) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.Index(c.keys[:], string(key)); i >= 0 {
		return c.groups[i]
	}
	return nil
}

func (c *groupCache) put(key, group []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.keys[c.next], c.groups[c.next] = string(key), group
	c.next = (c.next + 1) % len(c.keys)
}

// Forget empties the cache, so that what follows is read from the disk.
func (p *Set) Forget() {
	for range len(p.recent.keys) {
		p.recent.put(nil, nil)
	}
}

func (p *Set) group(at Extent) ([]byte, error) {
	if group := p.recent.get(at.Key); group != nil {
		return group, nil
	}
	if at.Stored > 2*MaxMemberBytes {
		return nil, ErrDamaged
	}
	reader, err := p.reader(at)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	compressed := make([]byte, at.Stored)
	if _, err := reader.ReadAt(compressed, 0); err != nil {
		return nil, err
	}
	group, err := squeeze.Expand(nil, compressed)
	if err != nil {
		return nil, ErrDamaged
	}
	p.recent.put(at.Key, group)
	return group, nil
}
