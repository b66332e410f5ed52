package vault

import (
	"container/list"
	"sync"
)

// cacheBytes bounds the opened blocks that all stores together keep in memory.
const cacheBytes = 12 << 20

var cache = blockCache{held: map[cacheKey]*list.Element{}}

// blockCache holds blocks that never change, dropping the least recently used.
type blockCache struct {
	mu    sync.Mutex
	held  map[cacheKey]*list.Element
	order list.List
	bytes int
}

type cacheKey struct {
	owner *generation
	address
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
	}
	for c.bytes > cacheBytes {
		c.drop(c.order.Back())
	}
	return content, nil
}

func (c *blockCache) drop(element *list.Element) {
	item := c.order.Remove(element).(cached)
	delete(c.held, item.cacheKey)
	c.bytes -= cap(item.content)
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
