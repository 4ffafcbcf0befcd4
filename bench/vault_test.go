package bench_test

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"testing"

	"github.com/hashicorp/golang-lru/v2/expirable"
	"github.com/tink-crypto/tink-go/v2/aead"
	"github.com/tink-crypto/tink-go/v2/keyset"
	"github.com/tink-crypto/tink-go/v2/tink"

	"github.com/alknet/vault/keycache"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

func BenchmarkCacheHit(b *testing.B) {
	ours := keycache.New[string, secret.Bytes](keycache.Config{})
	peer := expirable.NewLRU[string, secret.Bytes](keycache.DefaultMaxEntries, nil, keycache.DefaultTTL)
	var paths [16]string
	for i := range paths {
		paths[i] = vaultsvc.DevicePath(uint32(i))
		ours.Put(paths[i], secret.Bytes{})
		peer.Add(paths[i], secret.Bytes{})
	}
	run := func(impl string, get func(string) (secret.Bytes, bool)) {
		onThreads(b, impl, func(i int) {
			if _, ok := get(paths[i%len(paths)]); !ok {
				panic("a miss")
			}
		})
	}
	run("alknet", ours.Get)
	run("expirable", peer.Get)
}

func unlocked() *vaultsvc.Vault {
	v := vaultsvc.New()
	return must(v, v.Unlock(secret.Take([]byte(set.Phrase)), secret.Bytes{}))
}

func newTink() tink.AEAD { return must(aead.New(must(keyset.NewHandle(aead.AES256GCMKeyTemplate())))) }

func BenchmarkEncrypt(b *testing.B) {
	plaintext, v, peer := make([]byte, 64), unlocked(), newTink()
	gcm := must(cipher.NewGCM(must(aes.NewCipher(set.SLIP10[4].Private))))
	measure(b, "alknet", func() { must(v.Encrypt(plaintext, 2)) })
	measure(b, "bare-gcm", func() {
		random := make([]byte, 44)
		must(rand.Read(random))
		gcm.Seal(nil, random[32:], plaintext, nil)
	})
	measure(b, "tink", func() { must(peer.Encrypt(plaintext, nil)) })
}

func BenchmarkDecrypt(b *testing.B) {
	plaintext, v, peer := make([]byte, 64), unlocked(), newTink()
	envelope, ciphertext := must(v.Encrypt(plaintext, 2)), must(peer.Encrypt(plaintext, nil))
	measure(b, "alknet", func() { must(v.Decrypt(envelope)).Wipe() })
	measure(b, "tink", func() { must(peer.Decrypt(ciphertext, nil)) })
}
