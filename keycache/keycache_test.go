package keycache_test

import (
	"testing"
	"testing/synctest"
	"time"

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
		"Clear":            (*cache).Clear,
	} {
		synctest.Test(t, func(t *testing.T) {
			c, value := keycache.New[int, *counter](keycache.Config{}), new(counter)
			c.Put(0, value)
			leave(c)
			wipes := value.wipes
			got, _ := c.Get(0)
			if c.Clear(); wipes != 1 || value.wipes != 1 || got == value {
				t.Errorf("%s: wiped %d times, then %d", name, wipes, value.wipes)
			}
		})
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
