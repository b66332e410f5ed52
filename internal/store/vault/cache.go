package vault

import (
	"container/list"
	"slices"
	"sync"
)

// cacheBytes bounds the opened blocks that all stores together keep in memory.
const cacheBytes = 12 << 20

// newCache returns an empty cache.
func newCache() *blockCache {
	return &blockCache{held: map[cacheKey]*list.Element{}, logs: map[cachedLog][]uint64{}}
}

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
	owner *blockFile
	address
}

type cachedLog struct {
	owner *blockFile
	log   uint64
}

type cached struct {
	cacheKey
	content []byte
}

func (c *blockCache) load(owner *blockFile, at address, read func() ([]byte, error)) ([]byte, error) {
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

// first returns the first cached block of a log from an address on, if it fits.
func (c *blockCache) first(owner *blockFile, from address, fits func(address, []byte) bool) (at address, content []byte, found bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	places := c.logs[cachedLog{owner, from.group}]
	i, _ := slices.BinarySearch(places, from.place)
	if i == len(places) {
		return at, nil, false
	}
	at = address{logBlock, from.group, places[i]}
	element := c.held[cacheKey{owner, at}]
	content = element.Value.(cached).content
	if !fits(at, content) {
		return at, nil, false
	}
	c.order.MoveToFront(element)
	return at, content, true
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

// forget drops a file's blocks.
func (c *blockCache) forget(owner *blockFile) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for key, element := range c.held {
		if key.owner == owner {
			c.drop(element)
		}
	}
}
