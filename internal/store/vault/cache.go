package vault

import (
	"container/list"
	"slices"
	"sync"
)

// cacheBytes bounds the opened blocks that all stores together keep in memory.
const cacheBytes = 12 << 20

var cache = blockCache{held: map[cacheKey]*list.Element{}, logs: map[cachedLog][]uint64{}}

// blockCache holds blocks that never change, dropping the least recently used.
type blockCache struct {
	mu    sync.Mutex
	held  map[cacheKey]*list.Element
	order list.List
	// logs has, in order, the places of each log's blocks.
	logs  map[cachedLog][]uint64
	bytes int
}

type cacheKey struct {
	owner *generation
	address
}

type cachedLog struct {
	owner *generation
	log   uint64
}

type cached struct {
	cacheKey
	content []byte
}

func (c *blockCache) load(owner *generation, at address, read func() ([]byte, error)) ([]byte, error) {
	key := cacheKey{owner, at}
	c.mu.Lock()
	if element := c.held[key]; element != nil {
		defer c.mu.Unlock()
		c.order.MoveToFront(element)
		return element.Value.(cached).content, nil
	}
	c.mu.Unlock()
	content, err := read()
	if err != nil || cap(content) > cacheBytes/8 {
		return content, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.held[key] == nil {
		c.held[key], c.bytes = c.order.PushFront(cached{key, content}), c.bytes+cap(content)
		log := (cachedLog{owner, at.group})
		if at.kind == logBlock {
			i, _ := slices.BinarySearch(c.logs[log], at.place)
			c.logs[log] = slices.Insert(c.logs[log], i, at.place)
		}
	}
	for c.bytes > cacheBytes {
		c.drop(c.order.Back())
	}
	return content, nil
}

// logPage returns the block that holds a sequence number, without the file having to say which that is.
func (c *blockCache) logPage(owner *generation, log uint32, seq uint64) (page logPage, found bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	places := c.logs[cachedLog{owner, uint64(log)}]
	i, _ := slices.BinarySearch(places, seq)
	if i == len(places) {
		return page, false
	}
	at := address{logBlock, uint64(log), places[i]}
	element := c.held[cacheKey{owner, at}]
	if page = parseLogPage(at, element.Value.(cached).content); !page.holds(log, seq) {
		return page, false
	}
	c.order.MoveToFront(element)
	return page, true
}

func (c *blockCache) drop(element *list.Element) {
	item := c.order.Remove(element).(cached)
	delete(c.held, item.cacheKey)
	c.bytes -= cap(item.content)
	log := (cachedLog{item.owner, item.group})
	if item.kind == logBlock {
		i, _ := slices.BinarySearch(c.logs[log], item.place)
		if c.logs[log] = slices.Delete(c.logs[log], i, i+1); len(c.logs[log]) == 0 {
			delete(c.logs, log)
		}
	}
}

// forget drops a generation's blocks.
func (c *blockCache) forget(owner *generation) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for key, element := range c.held {
		if key.owner == owner {
			c.drop(element)
		}
	}
}
