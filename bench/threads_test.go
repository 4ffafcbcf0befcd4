package bench_test

import (
	"fmt"
	"sync"
	"testing"
)

// onThreads runs one implementation on one thread and then on two, which share the work.
func onThreads(b *testing.B, impl string, op func(i int)) {
	for _, threads := range []int{1, 2} {
		b.Run(fmt.Sprintf("impl=%s/threads=%d", impl, threads), func(b *testing.B) {
			b.ReportAllocs()
			var wg sync.WaitGroup
			for range threads {
				wg.Go(func() {
					for i := range b.N / threads {
						op(i)
					}
				})
			}
			wg.Wait()
		})
	}
}

func BenchmarkSharedDecrypt(b *testing.B) {
	plaintext, v, peer := make([]byte, 64), unlocked(), newTink()
	envelope, ciphertext := must(v.Encrypt(plaintext, 2)), must(peer.Encrypt(plaintext, nil))
	onThreads(b, "alknet", func(int) { must(v.Decrypt(envelope)).Wipe() })
	onThreads(b, "tink", func(int) { must(peer.Decrypt(ciphertext, nil)) })
}
