package blockfile

import (
	"container/list"
	"slices"
	"sync"
)

// cacheBytes bounds the opened blocks that all stores together keep in memory.
const cacheBytes = 12 << 20

// NewCache returns an empty cache.
func NewCache() *Cache {
	return &Cache{held: map[cacheKey]*list.Element{}, logs: map[cachedLog][]uint64{}}
}

// Cache holds blocks that never change, dropping the least recently used.
type Cache struct {
	mu    sync.Mutex
	held  map[cacheKey]*list.Element
	order list.List
	// logs has, in order, the places of each log's blocks.
	logs  map[cachedLog][]uint64
	bytes int
}

type cacheKey struct {
	owner *File
	Address
}

type cachedLog struct {
	owner *File
	log   uint64
}

type cached struct {
	cacheKey
	content []byte
}

func (c *Cache) load(owner *File, at Address, read func() ([]byte, error)) ([]byte, error) {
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
		log := (cachedLog{owner, at.Group})
		if at.Kind == Log {
			i, _ := slices.BinarySearch(c.logs[log], at.Place)
			c.logs[log] = slices.Insert(c.logs[log], i, at.Place)
		}
	}
	for c.bytes > cacheBytes {
		c.drop(c.order.Back())
	}
	return content, nil
}

// first returns the first cached block of a log from an address on, if it fits.
func (c *Cache) first(owner *File, from Address, fits func(Address, []byte) bool) (at Address, content []byte, found bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	places := c.logs[cachedLog{owner, from.Group}]
	i, _ := slices.BinarySearch(places, from.Place)
	if i == len(places) {
		return at, nil, false
	}
	at = Address{Log, from.Group, places[i]}
	element := c.held[cacheKey{owner, at}]
	content = element.Value.(cached).content
	if !fits(at, content) {
		return at, nil, false
	}
	c.order.MoveToFront(element)
	return at, content, true
}

func (c *Cache) drop(element *list.Element) {
	item := c.order.Remove(element).(cached)
	delete(c.held, item.cacheKey)
	c.bytes -= cap(item.content)
	log := (cachedLog{item.owner, item.Group})
	if item.Kind == Log {
		i, _ := slices.BinarySearch(c.logs[log], item.Place)
		if c.logs[log] = slices.Delete(c.logs[log], i, i+1); len(c.logs[log]) == 0 {
			delete(c.logs, log)
		}
	}
}

// forget drops a file's blocks.
func (c *Cache) forget(owner *File) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for key, element := range c.held {
		if key.owner == owner {
			c.drop(element)
		}
	}
}
