package keyring_test

import (
	"crypto/rand"
	"fmt"
	"log"

	"github.com/alknet/vault/keyring"
	"github.com/alknet/vault/secret"
)

func Example() {
	ring := keyring.New(func(e keyring.Event) { fmt.Println(e.Action, e.Version) })
	defer ring.Wipe()
	activate := func(version uint32) {
		master := make([]byte, keyring.KeySize) // in a program, from a vault or a KMS
		_, _ = rand.Read(master)
		defer clear(master)
		if err := ring.Add(version, secret.Take(master)); err != nil {
			log.Panic(err)
		}
		if err := ring.Activate(version); err != nil {
			log.Panic(err)
		}
	}
	scope := keyring.Scope{Cell: "eu-1", Layer: "sessions"}

	activate(1)
	sealed, err := ring.Seal(scope, []byte("example-token"))
	if err != nil {
		log.Panic(err)
	}

	activate(2)
	if sealed, _, err = ring.Reseal(scope, sealed); err != nil {
		log.Panic(err)
	}
	if err := ring.Retire(1); err != nil {
		log.Panic(err)
	}
	fmt.Println(ring.Open(scope, sealed))
	// Output:
	// add 1
	// activate 1
	// add 2
	// activate 2
	// retire 1
	// [REDACTED] <nil>
}
