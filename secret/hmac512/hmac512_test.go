package hmac512_test

import (
	"bytes"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha512"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/alknet/vault/secret/hmac512"
)

// Test case 2 of RFC 4231.
func ExampleSum() {
	var mac [hmac512.Size]byte
	hmac512.Sum(&mac, []byte("Jefe"), []byte("what do ya want for nothing?"))
	fmt.Printf("%x\n", mac[:16])
	// Output: 164b7a7bfcf819e2e395fbe73b56e0a3
}

func TestAgreesWithStandardLibrary(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	lengths := []int{0, 1, 32, 37, 63, 64, 65, 107, 108, 111, 112, 127, 128, 129, 256, 1000}
	for _, keyLen := range lengths {
		for _, messageLen := range lengths {
			key, message := make([]byte, keyLen), make([]byte, messageLen)
			_, _ = random.Read(key)
			_, _ = random.Read(message)

			var got [hmac512.Size]byte
			hmac512.Sum(&got, key, message)
			mac := hmac.New(sha512.New, key)
			mac.Write(message)
			if !bytes.Equal(got[:], mac.Sum(nil)) {
				t.Errorf("Sum differs for a key of %d and a message of %d bytes", keyLen, messageLen)
			}
			for _, rounds := range []int{1, 2, 17} {
				hmac512.PBKDF2(&got, key, message, rounds)
				want, err := pbkdf2.Key(sha512.New, string(key), message, rounds, hmac512.Size)
				if err != nil || !bytes.Equal(got[:], want) {
					t.Errorf("PBKDF2 differs for %d and %d bytes, %d rounds: %v", keyLen, messageLen, rounds, err)
				}
			}
		}
	}
}

func TestOutputMayOverlapInput(t *testing.T) {
	buf := sha512.Sum512(nil)
	mac := hmac.New(sha512.New, buf[32:])
	mac.Write(buf[:32])
	hmac512.Sum(&buf, buf[32:], buf[:32])
	if !bytes.Equal(buf[:], mac.Sum(nil)) {
		t.Error("wrong result")
	}
}
