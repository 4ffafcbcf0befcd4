package mnemonic_test

import (
	"fmt"
	"log"

	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
)

func Example() {
	phrase, err := mnemonic.Generate(24, mnemonic.English)
	if err != nil {
		log.Panic(err)
	}
	defer phrase.Wipe()

	seed, err := mnemonic.Seed(phrase, secret.Bytes{})
	if err != nil {
		log.Panic(err)
	}
	defer seed.Wipe()
	fmt.Println(phrase, seed.Len())
	// Output: [REDACTED] 64
}
