// Package keycache is a small cache for keys, which wipes whatever leaves it.
//
// An entry leaves when it is the least recently used one in a full cache, when
// its time is up, when it is replaced, and on [Cache.Clear]. The cache starts no
// goroutine: an expired entry goes when it is next asked for, or when the
// program calls [Cache.EvictExpired].
package keycache

import (
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// The limits of a cache whose [Config] does not set them.
const (
	DefaultMaxEntries = 64
	DefaultTTL        = time.Hour
)

// Config holds a cache's settings. A limit of zero or less means its default.
type Config struct {
	// MaxEntries is how many entries the cache holds.
	MaxEntries int
	// TTL is how long an entry lives after Put. Reading does not extend it.
	TTL time.Duration
	// Now replaces the system's clock, for tests.
	Now func() time.Time
}

// Wiper is a value that can be cached.
//
// The cache may wipe a value that Get has just handed to another goroutine. So
// Wipe must be safe for concurrent use, and a wiped value must fail rather than
// act as zeros. The key types of alknet vault all behave so. Wipe must not call
// the cache.
type Wiper interface {
	Wipe()
}

type entry[V Wiper] struct {
	value V
	added time.Duration // by Cache.age
}

// Cache maps names to values that it owns. It is safe for concurrent use.
type Cache[K comparable, V Wiper] struct {
	ttl   time.Duration
	now   func() time.Time // nil for the system's clock
	start time.Time

	mu  sync.Mutex
	lru *simplelru.LRU[K, entry[V]]
}

// New returns an empty cache.
func New[K comparable, V Wiper](config Config) *Cache[K, V] {
	c := &Cache[K, V]{ttl: config.TTL, now: config.Now, start: time.Now()}
	if c.now != nil {
		c.start = c.now()
	}
	if c.ttl <= 0 {
		c.ttl = DefaultTTL
	}
	if config.MaxEntries <= 0 {
		config.MaxEntries = DefaultMaxEntries
	}
	// NewLRU fails only for a size that is not positive.
	c.lru, _ = simplelru.NewLRU(config.MaxEntries, func(_ K, e entry[V]) { e.value.Wipe() })
	return c
}

// age returns the time since New. time.Since reads one clock where time.Now reads two.
func (c *Cache[K, V]) age() time.Duration {
	if c.now != nil {
		return c.now().Sub(c.start)
	}
	return time.Since(c.start)
}

// Get returns the value for key and marks it as recently used. The value still
// belongs to the cache.
func (c *Cache[K, V]) Get(key K) (value V, ok bool) {
	age := c.age()
	c.mu.Lock()
	defer c.mu.Unlock()
	e, ok := c.lru.Get(key)
	if ok && age-e.added >= c.ttl {
		c.lru.Remove(key)
		return value, false
	}
	return e.value, ok
}

// Put takes ownership of value, and wipes the one that it replaces.
func (c *Cache[K, V]) Put(key K, value V) {
	age := c.age()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.lru.Remove(key) // Add would replace without wiping
	c.lru.Add(key, entry[V]{value, age})
}

// EvictExpired wipes the entries whose time is up, and returns their number.
func (c *Cache[K, V]) EvictExpired() (evicted int) {
	age := c.age()
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, key := range c.lru.Keys() {
		if e, _ := c.lru.Peek(key); age-e.added >= c.ttl {
			c.lru.Remove(key)
			evicted++
		}
	}
	return evicted
}

// Clear wipes every entry.
func (c *Cache[K, V]) Clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.lru.Purge()
}

// Len returns the number of entries, with expired ones that are yet to go.
func (c *Cache[K, V]) Len() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.lru.Len()
}
