package keycache_test

import (
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"
	"weak"

	"github.com/alknet/vault/keycache"
)

type counter struct{ wipes int }

func (c *counter) Wipe() { c.wipes++ }

type cache = keycache.Cache[int, *counter]

func TestEveryWayOutWipesOnce(t *testing.T) {
	for name, leave := range map[string]func(*cache){
		"eviction": func(c *cache) {
			for i := range keycache.DefaultMaxEntries {
				c.Put(i+1, new(counter))
			}
		},
		"expiry on access": func(c *cache) { time.Sleep(time.Hour); c.Get(0) },
		"EvictExpired":     func(c *cache) { time.Sleep(time.Hour); c.EvictExpired() },
		"replacement":      func(c *cache) { c.Put(0, new(counter)) },
		"Remove":           func(c *cache) { c.Remove(0) },
		"Clear":            (*cache).Clear,
	} {
		for _, hits := range []int{0, 100} { // a key that is used often takes another path
			synctest.Test(t, func(t *testing.T) {
				c, value := keycache.New[int, *counter](keycache.Config{}), new(counter)
				c.Put(0, value)
				for range hits {
					c.Get(0)
				}
				leave(c)
				wipes := value.wipes
				got, _ := c.Get(0)
				if c.Clear(); wipes != 1 || value.wipes != 1 || got == value {
					t.Errorf("%s: wiped %d times, then %d", name, wipes, value.wipes)
				}
			})
		}
	}
}

func TestReadingDoesNotExtendLife(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := keycache.New[int, *counter](keycache.Config{TTL: time.Minute})
		c.Put(0, new(counter))
		time.Sleep(time.Minute - time.Nanosecond)
		c.Put(1, new(counter))
		if _, ok := c.Get(0); !ok {
			t.Error("expired early")
		}
		time.Sleep(time.Nanosecond)
		if n := c.EvictExpired(); n != 1 || c.Len() != 1 {
			t.Errorf("evicted %d, left %d", n, c.Len())
		}
	})
}

func TestZeroValueHasTheDefaultLimits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, c := range []*cache{new(cache), keycache.New[int, *counter](keycache.Config{MaxEntries: -1, TTL: -1})} {
			for i := range 65 {
				c.Put(i, new(counter))
			}
			time.Sleep(time.Hour - time.Nanosecond)
			early := c.EvictExpired()
			time.Sleep(time.Nanosecond)
			if late := c.EvictExpired(); early != 0 || late != 64 {
				t.Errorf("evicted %d, and then %d", early, late)
			}
		}
	})
}

func TestLeastRecentlyUsedGoesFirst(t *testing.T) {
	var now time.Time
	c := keycache.New[int, *counter](keycache.Config{MaxEntries: 2, Now: func() time.Time { return now }})
	values := []*counter{{}, {}, {}}
	c.Put(0, values[0])
	c.Put(1, values[1])
	for _, key := range []int{0, 1, 0} {
		for range 100 {
			if got, ok := c.Get(key); !ok || got != values[key] {
				t.Fatalf("key %d has another value", key)
			}
		}
	}
	c.Put(2, values[2])
	if c.Remove(1) || !c.Remove(0) || c.Remove(0) {
		t.Error("key 1 is there, or key 0 is not")
	}
	now = now.Add(time.Hour)
	if _, ok := c.Get(2); ok {
		t.Error("an entry outlives its time")
	}
}

// A key that is asked for over and over is served without a change to the order.
// That must end as soon as another key is used.
func TestAFavouriteKeyIsStillMarkedAsUsedAfterAnother(t *testing.T) {
	for name, useAnother := range map[string]func(*cache, *counter){
		"Get": func(c *cache, _ *counter) { c.Get(1) },
		"Put": func(c *cache, value *counter) { c.Put(1, value) },
	} {
		c := keycache.New[int, *counter](keycache.Config{MaxEntries: 2})
		favourite, other := new(counter), new(counter)
		c.Put(0, favourite)
		c.Put(1, other)
		for range 100 {
			c.Get(0)
		}
		useAnother(c, other)
		c.Get(0)
		c.Put(2, new(counter))
		if favourite.wipes != 0 || other.wipes != 1 {
			t.Errorf("%s: the key that was used last was wiped %d times, and the other %d", name, favourite.wipes, other.wipes)
		}
	}
}

func TestAFavouriteKeyExpiresOnTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := keycache.New[int, *counter](keycache.Config{TTL: time.Minute})
		c.Put(0, new(counter))
		time.Sleep(time.Minute - time.Nanosecond)
		for range 100 {
			c.Get(0)
		}
		time.Sleep(time.Nanosecond)
		if _, ok := c.Get(0); ok {
			t.Error("reading extended its life")
		}
	})
}

func TestNoCallersStringIsKept(t *testing.T) {
	var c keycache.Cache[string, *counter]
	var texts []weak.Pointer[byte]
	cut := func() string {
		text := strings.Repeat("name", 100)
		texts = append(texts, weak.Make(unsafe.StringData(text)))
		return text[:4]
	}
	c.Put(cut(), new(counter))
	c.Put(cut(), new(counter))
	for range 100 {
		c.Get(cut())
	}
	runtime.GC()
	for i, text := range texts {
		if text.Value() != nil {
			t.Errorf("the string of call %d is still in memory", i)
		}
	}
	if _, ok := c.Get("name"); !ok {
		t.Error("the entry is gone")
	}
}

type sharedCounter struct{ wipes atomic.Int32 }

func (c *sharedCounter) Wipe() { c.wipes.Add(1) }

func TestEachValueIsWipedOnceUnderConcurrentUse(t *testing.T) {
	c := keycache.New[int, *sharedCounter](keycache.Config{MaxEntries: 2})
	values := make([][20_000]sharedCounter, 4)
	var wg sync.WaitGroup
	for worker := range values {
		wg.Go(func() {
			others := []func(){func() { c.Get(0) }, func() { c.Remove(1) }, func() { c.EvictExpired() }, c.Clear}
			for i := range values[worker] {
				c.Put(i%3, &values[worker][i])
				others[i%len(others)]()
			}
		})
	}
	wg.Wait()
	c.Clear()
	for worker := range values {
		for i := range values[worker] {
			if n := values[worker][i].wipes.Load(); n != 1 {
				t.Fatalf("a value was wiped %d times", n)
			}
		}
	}
}

// These are shapes that a key may have, all of which forbid ==.
type (
	handle struct {
		_     [0]func()
		inner [1]keycache.Wiper
	}
	slice    []*counter
	table    map[int]*counter
	function func()
	hooked   struct {
		wipe func()
		_    keycache.Wiper
	}
)

func (h handle) Wipe()   { h.inner[0].Wipe() }
func (s slice) Wipe()    { s[0].Wipe() }
func (t table) Wipe()    { t[0].Wipe() }
func (f function) Wipe() { f() }
func (h hooked) Wipe()   { h.wipe() }

func TestPutOfTheSameValueRenewsIt(t *testing.T) {
	shapes := []func(*counter) keycache.Wiper{
		func(c *counter) keycache.Wiper { return c },
		func(c *counter) keycache.Wiper { return handle{inner: [1]keycache.Wiper{c}} },
		func(c *counter) keycache.Wiper { return slice{c} },
		func(c *counter) keycache.Wiper { return table{0: c} },
		func(c *counter) keycache.Wiper { return function(c.Wipe) },
		func(c *counter) keycache.Wiper { return hooked{wipe: c.Wipe} },
		func(c *counter) keycache.Wiper { return handle{inner: [1]keycache.Wiper{hooked{wipe: c.Wipe}}} },
	}
	for _, shape := range shapes {
		for _, next := range shapes {
			synctest.Test(t, func(t *testing.T) {
				c, key := new(keycache.Cache[int, keycache.Wiper]), new(counter)
				value := shape(key)
				for range 3 {
					c.Put(0, value)
					time.Sleep(40 * time.Minute)
				}
				if _, ok := c.Get(0); !ok || key.wipes != 0 {
					t.Errorf("%T: found %v, wiped %d times", value, ok, key.wipes)
				}
				// This one is equal, and still another.
				if c.Put(0, next(new(counter))); key.wipes != 1 {
					t.Errorf("%T: wiped %d times when replaced", value, key.wipes)
				}
			})
		}
	}
}

type twin []*counter

func (t twin) Wipe() { t[0].Wipe() }

func TestAValueOfAnotherTypeIsAnotherValue(t *testing.T) {
	c, key := new(keycache.Cache[int, keycache.Wiper]), slice{new(counter)}
	c.Put(0, key)
	if c.Put(0, twin(key)); key[0].wipes != 1 {
		t.Errorf("wiped %d times", key[0].wipes)
	}
}

func TestClosuresOverDifferentKeysAreDifferentValues(t *testing.T) {
	c, keys := new(keycache.Cache[int, keycache.Wiper]), []*counter{{}, {}}
	c.Put(0, function(keys[0].Wipe))
	c.Put(0, function(keys[1].Wipe))
	c.Put(0, function(nil))
	if keys[0].wipes != 1 || keys[1].wipes != 1 {
		t.Errorf("wiped %d and %d times", keys[0].wipes, keys[1].wipes)
	}
}
