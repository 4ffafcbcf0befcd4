package aesgcm_test

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"log"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/secret"
)

func Example() {
	material := make([]byte, aesgcm.KeySize)
	_, _ = rand.Read(material) // it never fails
	defer clear(material)
	key, err := aesgcm.NewKey(secret.Take(material))
	if err != nil {
		log.Panic(err)
	}
	defer key.Wipe()

	envelope, err := key.Encrypt([]byte("example-token"), 2)
	if err != nil {
		log.Panic(err)
	}
	wire, err := json.Marshal(envelope)
	if err != nil {
		log.Panic(err)
	}
	fmt.Printf("%.24s…\n", wire)

	plaintext, err := key.Decrypt(envelope)
	if err != nil {
		log.Panic(err)
	}
	defer plaintext.Wipe()
	fmt.Println(plaintext, plaintext.Len())
	// Output:
	// {"keyVersion":2,"salt":"…
	// [REDACTED] 13
}
