package valuecmd

import (
	"crypto/rand"
	"encoding/base64"
	"testing"
	"testing/cryptotest"

	"github.com/alknet/vault/secret"
)

func TestEachGeneratedCharacterHasSixBitsFromCryptoRand(t *testing.T) {
	for _, length := range []int{weakLength, defaultLength, 5000} {
		cryptotest.SetGlobalRandom(t, 1)
		want := make([]byte, length)
		_, _ = rand.Read(want) // it never fails
		for i, random := range want {
			want[i] = base64.URLEncoding.EncodeToString([]byte{random << 2})[0]
		}

		cryptotest.SetGlobalRandom(t, 1)
		if got, err := generateValue(length); err != nil || !got.Equal(secret.Take(want)) {
			t.Errorf("%d characters: wrong value: %v", length, err)
		}
	}
}
