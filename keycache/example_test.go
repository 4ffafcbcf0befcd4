package keycache_test

import (
	"fmt"

	"github.com/alknet/vault/keycache"
)

type named string

func (n named) Wipe() { fmt.Println("wiped", string(n)) }

func Example() {
	cache := keycache.New[int, named](keycache.Config{MaxEntries: 2})
	cache.Put(1, "one")
	cache.Put(2, "two")
	cache.Get(1)
	cache.Put(3, "three")
	// Output: wiped two
}
