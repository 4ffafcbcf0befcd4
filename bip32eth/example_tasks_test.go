package bip32eth_test

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"log"

	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vectors"
)

// With go-ethereum, the lines around this are:
//
//	signer := types.LatestSignerForChainID(chainID)
//	hash := signer.Hash(tx)
//	...
//	tx, err = tx.WithSignature(signer, raw[:])
func ExampleSignature_Raw() {
	seed := secret.Take(vectors.Keys()[0].Seed) // a public one; a program calls mnemonic.Seed
	defer seed.Wipe()
	key, err := bip32eth.Derive(seed, hdpath.MustParse("m/44'/60'/0'/0/0"))
	if err != nil {
		log.Panic(err)
	}
	defer key.Wipe()

	hash, err := hex.DecodeString("69c9f6c3c2224079496608b61659e16e0c1bb178abd799435d03d26c539d6484")
	if err != nil {
		log.Panic(err)
	}
	signature, err := key.Sign([32]byte(hash))
	if err != nil {
		log.Panic(err)
	}
	raw := signature.Raw() // never signature[:], which go-ethereum misreads
	fmt.Printf("r = %x…, v = %d\n", raw[:4], raw[64])
	// Output: r = 9ca788f6…, v = 1
}

// A server that only watches for payments needs no secret.
func ExampleXpub() {
	type config struct{ Deposits *bip32eth.Xpub }

	// This part runs once, on the machine that has the phrase.
	seed := secret.Take(vectors.Keys()[0].Seed) // a public one; a program calls mnemonic.Seed
	defer seed.Wipe()
	parent, err := bip32eth.Derive(seed, hdpath.MustParse("m/44'/60'/0'/0"))
	if err != nil {
		log.Panic(err)
	}
	defer parent.Wipe()
	xpub, err := parent.Xpub()
	if err != nil {
		log.Panic(err)
	}
	saved, err := json.Marshal(config{xpub})
	if err != nil {
		log.Panic(err)
	}

	// This part runs on the server.
	var loaded config
	if err := json.Unmarshal(saved, &loaded); err != nil || loaded.Deposits == nil {
		log.Panic("no xpub: ", err)
	}
	for index := range uint32(2) {
		child, err := loaded.Deposits.Child(index)
		if err != nil {
			log.Panic(err)
		}
		fmt.Println(child.Address())
	}
	// Output:
	// 0x9858EfFD232B4033E47d90003D41EC34EcaEda94
	// 0x6Fac4D18c912343BF86fa7049364Dd4E424Ab9C0
}

// Before you move from go-ethereum-hdwallet, see whether it gave your seed other
// addresses than BIP32 does. It did if the key before a hardened step starts with a
// zero byte, unless that is the master key or you called SetFixIssue172.
//
// If so, this package cannot derive the old keys. Export them with the old program,
// and sign with [bip32eth.Sign], or move what they hold.
func Example_hdwallet() {
	affected := func(seed secret.Bytes) (found bool) {
		// These come before the hardened steps of m/44'/60'/0'/0/n.
		for _, parent := range []string{"m/44'", "m/44'/60'"} {
			private, _, err := bip32eth.DeriveKeyPair(seed, hdpath.MustParse(parent))
			if err != nil {
				log.Panic(err)
			}
			err = private.Expose(func(b []byte) error {
				found = found || b[0] == 0
				return nil
			})
			if err != nil {
				log.Panic(err)
			}
			private.Wipe()
		}
		return found
	}
	fmt.Println(affected(secret.Take([]byte("0000000000000120"))))
	fmt.Println(affected(secret.Take([]byte("0000000000000121"))))
	// Output:
	// false
	// true
}
