// Package keycache is a small cache for keys, which wipes whatever leaves it.
//
// An entry leaves when it is the least recently used one in a full cache, when
// its time is up, when it is replaced, and on [Cache.Remove] and [Cache.Clear].
// The cache starts no goroutine: an expired entry goes when it is next asked for,
// or when the program calls [Cache.EvictExpired].
package keycache

import (
	"sync"
	"sync/atomic"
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
	added time.Duration // by Cache.clock
}

// A hotEntry is a copy of the most recently used entry. Using that again changes
// no order, so it takes no lock, and threads that share a key do not queue.
type hotEntry[K comparable, V Wiper] struct {
	key K
	entry[V]
}

// hotStreak is how many hits in a row make an entry worth copying.
const hotStreak = 16

// Cache maps names to values that it owns. It is safe for concurrent use. The
// zero value is an empty cache with the default limits.
type Cache[K comparable, V Wiper] struct {
	config Config
	start  time.Time // for config.Now

	// hot is set only under mu, and whoever takes mu next drops it.
	hot atomic.Pointer[hotEntry[K, V]]

	mu      sync.Mutex
	lru     *simplelru.LRU[K, entry[V]]
	lastHit K
	streak  int
}

// New returns an empty cache.
func New[K comparable, V Wiper](config Config) *Cache[K, V] {
	c := &Cache[K, V]{config: config}
	if config.Now != nil {
		c.start = config.Now()
	}
	return c
}

var programStart = time.Now()

// clock returns the time since a fixed moment. time.Since reads one clock where
// time.Now reads two.
func (c *Cache[K, V]) clock() time.Duration {
	if c.config.Now != nil {
		return c.config.Now().Sub(c.start)
	}
	return time.Since(programStart)
}

// lock locks c.mu, and makes c ready for any change.
func (c *Cache[K, V]) lock() {
	c.mu.Lock()
	if c.lru == nil {
		c.prepare()
	}
	if c.hot.Load() != nil {
		c.hot.Store(nil)
	}
}

func (c *Cache[K, V]) prepare() {
	if c.config.TTL <= 0 {
		c.config.TTL = DefaultTTL
	}
	if c.config.MaxEntries <= 0 {
		c.config.MaxEntries = DefaultMaxEntries
	}
	// NewLRU fails only for a size that is not positive.
	c.lru, _ = simplelru.NewLRU(c.config.MaxEntries, func(_ K, e entry[V]) { e.value.Wipe() })
}

// Get returns the value for key and marks it as recently used. The value still
// belongs to the cache.
func (c *Cache[K, V]) Get(key K) (value V, ok bool) {
	now := c.clock()
	if hot := c.hot.Load(); hot != nil && hot.key == key && now-hot.added < c.config.TTL {
		return hot.value, true
	}
	c.lock()
	defer c.mu.Unlock()
	e, ok := c.lru.Get(key)
	if !ok {
		return value, false
	}
	if now-e.added >= c.config.TTL {
		c.lru.Remove(key)
		return value, false
	}
	if key != c.lastHit {
		c.lastHit, c.streak = key, 0
	}
	if c.streak++; c.streak == hotStreak {
		c.hot.Store(&hotEntry[K, V]{key, e})
		c.streak = 0
	}
	return e.value, true
}

// Put takes ownership of value, and wipes the one that it replaces. If value is
// the one that key has already, or a copy of its handle, Put only renews its time.
// Give a value to one key only.
func (c *Cache[K, V]) Put(key K, value V) {
	now := c.clock()
	c.lock()
	defer c.mu.Unlock()
	if old, ok := c.lru.Peek(key); ok && !same(old.value, value) {
		c.lru.Remove(key) // Add replaces without wiping
	}
	c.lru.Add(key, entry[V]{value, now})
}

// Remove wipes the value for key, and reports whether there was one, expired or not.
func (c *Cache[K, V]) Remove(key K) bool {
	c.lock()
	defer c.mu.Unlock()
	return c.lru.Remove(key)
}

// EvictExpired wipes the entries whose time is up, and returns their number.
func (c *Cache[K, V]) EvictExpired() (evicted int) {
	now := c.clock()
	c.lock()
	defer c.mu.Unlock()
	for _, key := range c.lru.Keys() {
		if e, _ := c.lru.Peek(key); now-e.added >= c.config.TTL {
			c.lru.Remove(key)
			evicted++
		}
	}
	return evicted
}

// Clear wipes every entry.
func (c *Cache[K, V]) Clear() {
	c.lock()
	defer c.mu.Unlock()
	c.lru.Purge()
}

// Len returns the number of entries, with expired ones that are yet to go.
func (c *Cache[K, V]) Len() int {
	c.lock()
	defer c.mu.Unlock()
	return c.lru.Len()
}
