package bench_test

import (
	"testing"

	"github.com/hashicorp/golang-lru/v2/expirable"

	"github.com/alknet/vault/keycache"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// moreThanFit gives paths in a cycle that is too long for a cache to hold.
func moreThanFit() (next func() string) {
	var paths [2 * keycache.DefaultMaxEntries]string
	for i := range paths {
		paths[i] = vaultsvc.DevicePath(uint32(i))
	}
	i := 0
	return func() string {
		i++
		return paths[i%len(paths)]
	}
}

func BenchmarkCacheMissAndEviction(b *testing.B) {
	ours := keycache.New[string, secret.Bytes](keycache.Config{})
	peer := expirable.NewLRU(keycache.DefaultMaxEntries, func(_ string, s secret.Bytes) { s.Wipe() }, keycache.DefaultTTL)
	run := func(impl string, get func(string) (secret.Bytes, bool), put func(string, secret.Bytes)) {
		next := moreThanFit()
		measure(b, impl, func() {
			path := next()
			if _, ok := get(path); ok {
				panic("a hit")
			}
			put(path, secret.Bytes{})
		})
	}
	run("alknet", ours.Get, ours.Put)
	run("expirable", peer.Get, func(path string, s secret.Bytes) { peer.Add(path, s) })
}

func BenchmarkDeriveEd25519(b *testing.B) {
	v, next := unlocked(), moreThanFit()
	measure(b, "alknet/cache=hit", func() { must(v.DeriveEd25519(vaultsvc.IdentityPath)).Wipe() })
	measure(b, "alknet/cache=miss", func() { must(v.DeriveEd25519(next())).Wipe() })
}
