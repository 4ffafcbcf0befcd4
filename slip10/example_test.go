package slip10_test

import (
	"fmt"
	"log"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/slip10/hdpath"
)

// The seed is that of SLIP-0010's first test vector.
func Example() {
	seed := secret.Take([]byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15})
	defer seed.Wipe()

	key, err := slip10.Derive(seed, hdpath.MustParse("m/0'"))
	if err != nil {
		log.Panic(err)
	}
	defer key.Wipe()
	fmt.Printf("%x\n", key.Public())
	// Output: 8c8a13df77a28f3445213a0f432fde644acaa215fc72dcdf300d5efaa85d350c
}
