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

// collect takes two collections. The first finds what was dropped. Finalizers
// then wipe the secrets among that, and cleanups make crypto/ed25519 forget its
// copies of the signing keys. The second collection erases those copies.
func collect() {
	runtime.GC()
	awaitQueue("/gc/finalizers/queued:finalizers", "/gc/finalizers/executed:finalizers")
	awaitQueue("/gc/cleanups/queued:cleanups", "/gc/cleanups/executed:cleanups")
	runtime.GC()
}

// awaitQueue waits until the runtime has run the functions that are now in one of
// its queues, which two metrics count. It gives up after a second, since any package
// may have queued one that blocks.
func awaitQueue(queuedMetric, executedMetric string) {
	samples := []metrics.Sample{{Name: queuedMetric}, {Name: executedMetric}}
	metrics.Read(samples)
	queued := samples[0].Value.Uint64()
	for deadline := time.Now().Add(time.Second); samples[1].Value.Uint64() < queued && time.Now().Before(deadline); {
		time.Sleep(50 * time.Microsecond)
		metrics.Read(samples)
	}
}
