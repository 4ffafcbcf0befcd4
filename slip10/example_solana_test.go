package slip10_test

import (
	"crypto/ed25519"
	"encoding/hex"
	"fmt"
	"log"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/slip10/hdpath"
)

// Some libraries want an ed25519.PrivateKey. Where one takes a crypto.Signer,
// give it the Key itself, which never prints and can be wiped.
func Example_solana() {
	// This is the seed of a public test phrase. A program calls mnemonic.Seed.
	raw, err := hex.DecodeString("5eb00bbddcf069084889a8ab9155568165f5c453ccb85e70811aaed6f6da5fc1" +
		"9a5ac40b389cd370d086206dec8aa6c43daea6690f20ad3d8d48b2d2ce9e38e4")
	if err != nil {
		log.Panic(err)
	}
	seed := secret.Take(raw)
	defer seed.Wipe()

	key, err := slip10.Derive(seed, hdpath.MustParse("m/44'/501'/0'/0'"))
	if err != nil {
		log.Panic(err)
	}
	defer key.Wipe()
	half, err := key.PrivateKey()
	if err != nil {
		log.Panic(err)
	}
	defer half.Wipe()

	var private ed25519.PrivateKey
	err = half.Expose(func(b []byte) error {
		private = ed25519.NewKeyFromSeed(b)
		return nil
	})
	if err != nil {
		log.Panic(err)
	}
	defer clear(private) // this copy is yours to clear

	// A Solana address is these bytes in Base58.
	fmt.Printf("%x\n", private.Public())
	// Output: f036276246a75b9de3349ed42b15e232f6518fc20f5fcd4f1d64e81f9bd258f7
}
