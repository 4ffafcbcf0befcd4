package bip32eth_test

import (
	"encoding/hex"
	"fmt"
	"log"

	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10/hdpath"
)

func Example() {
	// This is the seed of a public test phrase. A program calls mnemonic.Seed.
	raw, err := hex.DecodeString("5eb00bbddcf069084889a8ab9155568165f5c453ccb85e70811aaed6f6da5fc1" +
		"9a5ac40b389cd370d086206dec8aa6c43daea6690f20ad3d8d48b2d2ce9e38e4")
	if err != nil {
		log.Panic(err)
	}
	seed := secret.Take(raw)
	defer seed.Wipe()

	key, err := bip32eth.Derive(seed, hdpath.MustParse("m/44'/60'/0'/0/0"))
	if err != nil {
		log.Panic(err)
	}
	defer key.Wipe()

	hash := bip32eth.HashMessage([]byte("hello"))
	signature, err := key.Sign(hash)
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(key.Address())
	fmt.Println(signature.Recover(hash))
	// Output:
	// 0x9858EfFD232B4033E47d90003D41EC34EcaEda94
	// 0x9858EfFD232B4033E47d90003D41EC34EcaEda94 <nil>
}
