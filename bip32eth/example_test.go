package bip32eth_test

import (
	"fmt"
	"log"

	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vectors"
)

func Example() {
	seed := secret.Take(vectors.Keys()[0].Seed) // in a program, from mnemonic.Seed
	defer seed.Wipe()

	path, err := hdpath.Parse("m/44'/60'/0'/0/0")
	if err != nil {
		log.Fatal(err)
	}
	key, err := bip32eth.Derive(seed, path)
	if err != nil {
		log.Fatal(err)
	}
	defer key.Wipe()

	hash := bip32eth.HashMessage([]byte("hello"))
	signature, err := key.Sign(hash)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(key.Address())
	fmt.Println(signature.Recover(hash))
	// Output:
	// 0x9858EfFD232B4033E47d90003D41EC34EcaEda94
	// 0x9858EfFD232B4033E47d90003D41EC34EcaEda94 <nil>
}
