package vaultsvc_test

import (
	"fmt"
	"log"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

func Example() {
	// This phrase is public. A program reads its own from a file or a keychain.
	phrase := secret.Take([]byte("abandon abandon abandon abandon abandon abandon abandon abandon abandon abandon abandon about"))
	defer phrase.Wipe()

	vault := vaultsvc.New()
	if err := vault.Unlock(phrase, secret.Bytes{}); err != nil {
		log.Panic(err)
	}
	defer vault.Lock()

	identity, err := vault.DeriveEd25519(vaultsvc.IdentityPath) // a crypto.Signer
	if err != nil {
		log.Panic(err)
	}
	defer identity.Wipe()

	envelope, err := vault.Encrypt([]byte("example-token"), vaultsvc.CurrentKeyVersion)
	if err != nil {
		log.Panic(err)
	}
	token, err := vault.Decrypt(envelope)
	if err != nil {
		log.Panic(err)
	}
	defer token.Wipe()

	fmt.Printf("%x %v\n", identity.PublicKey()[:8], token)
	// Output: e78c2766a792f09b [REDACTED]
}
