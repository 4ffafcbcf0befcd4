// Package keycache is a small cache for keys, which wipes whatever leaves it.
//
// An entry leaves when it is the least recently used one in a full cache, when
// its time is up, when it is replaced, and on [Cache.Remove] and [Cache.Clear].
// The cache starts no goroutine: an expired entry goes when it is next asked for,
// or when the program calls [Cache.EvictExpired].
package keycache

import (
	"strings"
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

type entry[K comparable, V Wiper] struct {
	key   K // as Put stored it, so that no key which was given to Get is kept
	value V
	added time.Duration // by Cache.clock
}

// hotStreak is how many hits in a row make an entry worth copying.
const hotStreak = 16

// Cache maps names to values that it owns. It is safe for concurrent use. The
// zero value is an empty cache with the default limits.
type Cache[K comparable, V Wiper] struct {
	config Config
	start  time.Time // for config.Now

	// hot is a copy of the most recently used entry. Using that again changes no
	// order, so it takes no lock, and threads that share a key do not queue. It is
	// set only under mu, and whoever takes mu next drops it.
	hot atomic.Pointer[entry[K, V]]

	mu      sync.Mutex
	lru     *simplelru.LRU[K, entry[K, V]]
	lastHit K
	streak  int
	// overlapped has the replaced values that share memory with their key's current
	// one. They are wiped when that leaves.
	overlapped map[K][]V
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
	c.overlapped = map[K][]V{}
	// NewLRU fails only for a size that is not positive.
	c.lru, _ = simplelru.NewLRU(c.config.MaxEntries, c.wipe)
}

// wipe is called for each entry that leaves.
func (c *Cache[K, V]) wipe(key K, e entry[K, V]) {
	e.value.Wipe()
	for _, replaced := range c.overlapped[key] {
		replaced.Wipe()
	}
	delete(c.overlapped, key)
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
		c.lastHit, c.streak = e.key, 0
	}
	if c.streak++; c.streak == hotStreak {
		c.hot.Store(new(e))
		c.streak = 0
	}
	return e.value, true
}

// Put takes ownership of value, and wipes the one that it replaces, but for two cases:
//
//   - If value is the one that key has already, or a copy of its handle, Put only
//     renews its time.
//   - If the two have slices that overlap, as b and b[:8] do, and the old one refers to
//     no other memory of its own, wiping it would zero the new one. It is wiped when
//     the new one leaves.
//
// Put follows no pointer to find this out. So give a secret to one key only, and do
// not put it again behind another pointer or in a value of another type.
//
// Put copies a key of type string. It keeps any other key as a map would, so a
// string inside one keeps alive the larger string that it may have been cut from.
func (c *Cache[K, V]) Put(key K, value V) {
	if text, ok := any(&key).(*string); ok {
		*text = strings.Clone(*text)
	}
	now := c.clock()
	c.lock()
	defer c.mu.Unlock()
	if old, ok := c.lru.Peek(key); ok {
		c.replace(key, old.value, value) // Add replaces without wiping
	}
	c.lru.Add(key, entry[K, V]{key, value, now})
}

// replace wipes the values that key has had, as far as that leaves the next one intact.
func (c *Cache[K, V]) replace(key K, current, next V) {
	var kept []V
	for _, old := range append(c.overlapped[key], current) {
		switch found := compare(old, next); {
		case found.isSame():
			// It is wiped once, when next leaves.
		case found.isOverlapping():
			kept = append(kept, old)
		default:
			old.Wipe()
		}
	}
	if len(kept) == 0 {
		delete(c.overlapped, key)
		return
	}
	c.overlapped[key] = kept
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
