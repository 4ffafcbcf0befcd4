// Package tag computes the HMACs that authenticate stored data.
package tag

import (
	"crypto/sha256"
	"hash"

	"github.com/alknet/vault/secret"
)

// Size is the length of an HMAC-SHA256.
const Size = sha256.Size

// Sum returns a copy of prefix followed by the HMAC of the parts, and resets mac. It
// works inside secret.Do, because an HMAC's inner state is as secret as its key.
func Sum(prefix []byte, mac hash.Hash, parts ...[]byte) []byte {
	tag := append(make([]byte, 0, len(prefix)+Size), prefix...)
	secret.Do(func() {
		for _, part := range parts {
			mac.Write(part)
		}
		mac.Sum(tag)
		mac.Reset()
	})
	return tag[:cap(tag)]
}
