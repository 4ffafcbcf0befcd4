//go:build goexperiment.runtimesecret

package secret

import (
	"runtime"
	"runtime/metrics"
	"runtime/secret"
	"time"
)

func do(f func()) {
	if secret.Enabled() {
		f() // the outer call erases
		return
	}
	secret.Do(f)
}

// collect takes two collections, because crypto/ed25519 keeps each signing key
// in a table until a cleanup, queued by the first collection, drops it.
func collect() {
	runtime.GC()
	awaitCleanups()
	runtime.GC()
}

// awaitCleanups waits for the cleanups now queued. It gives up after a second,
// since any package may have queued one that blocks.
func awaitCleanups() {
	samples := []metrics.Sample{{Name: "/gc/cleanups/queued:cleanups"}, {Name: "/gc/cleanups/executed:cleanups"}}
	metrics.Read(samples)
	queued := samples[0].Value.Uint64()
	for deadline := time.Now().Add(time.Second); samples[1].Value.Uint64() < queued && time.Now().Before(deadline); {
		time.Sleep(50 * time.Microsecond)
		metrics.Read(samples)
	}
}
