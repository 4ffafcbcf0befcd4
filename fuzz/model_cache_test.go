package fuzz_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/alknet/vault/keycache"
)

type cacheEntry struct {
	key, wipes int
	expires    time.Time
}

func (e *cacheEntry) Wipe() { e.wipes++ }

// The model is a list in order of use. Whatever has left it has been wiped once.
func TestCacheModel(t *testing.T) {
	checkModel(t, 200, func(*testing.T) []operation {
		const capacity, ttl = 3, time.Minute
		var now time.Time
		var model, ever []*cacheEntry
		cache := keycache.New[int, *cacheEntry](keycache.Config{MaxEntries: capacity, TTL: ttl, Now: func() time.Time { return now }})
		take := func(key int) (found *cacheEntry) {
			if i := slices.IndexFunc(model, func(e *cacheEntry) bool { return e.key == key }); i >= 0 {
				found, model = model[i], slices.Concat(model[:i], model[i+1:])
			}
			return found
		}
		expired := func(e *cacheEntry) bool { return !now.Before(e.expires) }
		invariant := func() error {
			err := agree(cache.Len(), len(model))
			for _, e := range ever {
				err = errors.Join(err, agree(e.wipes == 0, slices.Contains(model, e)), agree(e.wipes <= 1, true))
			}
			return err
		}
		put := func(arg int) error {
			e := &cacheEntry{key: arg % 5, expires: now.Add(ttl)}
			cache.Put(e.key, e)
			take(e.key)
			model, ever = append(model[max(len(model)+1-capacity, 0):], e), append(ever, e)
			return invariant()
		}
		get := func(arg int) error {
			want := take(arg % 5)
			if want != nil && expired(want) {
				want = nil
			} else if want != nil {
				model = append(model, want)
			}
			got, _ := cache.Get(arg % 5)
			return errors.Join(agree(got, want), invariant())
		}
		return []operation{
			put, put, put, put, get, get, get, get, get,
			func(arg int) error { now = now.Add(time.Duration(arg%4) * ttl / 3); return invariant() },
			func(int) error {
				before := len(model)
				model = slices.DeleteFunc(model, expired)
				return errors.Join(agree(cache.EvictExpired(), before-len(model)), invariant())
			},
			func(arg int) error { return errors.Join(agree(cache.Remove(arg%5), take(arg%5) != nil), invariant()) },
			func(arg int) error {
				if e := take(arg % 5); e != nil {
					cache.Put(e.key, e)
					model, e.expires = append(model, e), now.Add(ttl)
				}
				return invariant()
			},
			func(int) error { cache.Clear(); model = nil; return invariant() },
		}
	})
}
