package mnemonic_test

import (
	"crypto/pbkdf2"
	"crypto/sha512"
	"fmt"
	"log"

	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
)

// Before you move from go-bip39, compare the seeds for the exact strings that your
// program gives it. If they differ, so does every key. Keep the old seed, which
// slip10 and bip32eth take as it is, or move what the old keys hold.
func Example_goBIP39() {
	sameSeed := func(phrase, passphrase string) bool {
		// This is what bip39.NewSeed(phrase, passphrase) computes.
		old, err := pbkdf2.Key(sha512.New, phrase, []byte("mnemonic"+passphrase), 2048, mnemonic.SeedSize)
		if err != nil {
			log.Panic(err)
		}
		defer clear(old)
		seed, err := mnemonic.Seed(secret.Take([]byte(phrase)), secret.Take([]byte(passphrase)))
		if err != nil {
			log.Panic(err)
		}
		defer seed.Wipe()
		return seed.Equal(secret.Take(old))
	}

	const phrase = "legal winner thank year wave sausage worth useful legal winner thank yellow"
	fmt.Println("ASCII, with single spaces:", sameSeed(phrase, "cafe"))
	fmt.Println("with a final line feed:", sameSeed(phrase+"\n", "cafe"))
	fmt.Println("with an accent:", sameSeed(phrase, "caf\u00e9"))
	// Output:
	// ASCII, with single spaces: true
	// with a final line feed: false
	// with an accent: false
}
