package main

import (
	"crypto"
	"log"

	"github.com/alknet/vault/keycache"
	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vaultsvc"
)

type signer interface {
	crypto.Signer
	Wipe()
}

// signers are Ed25519 keys. They stay reachable after their Wipe, as a server's fields would.
type signers struct {
	vault *vaultsvc.Vault
	keys  []signer
}

// deriveSigners returns a key of package slip10, one that has left the vault's cache,
// and two that hold the same cached key.
func deriveSigners(v *vaultsvc.Vault, phrase, passphrase secret.Bytes) *signers {
	seed := must(mnemonic.Seed(phrase, passphrase))
	defer seed.Wipe()
	bare := must(slip10.Derive(seed, hdpath.MustParse(vaultsvc.DevicePath(1))))
	evicted := must(v.DeriveEd25519(vaultsvc.SSHHostPath))
	for i := range uint32(keycache.DefaultMaxEntries) {
		must(v.DeriveEncryptionKey(vaultsvc.KeyringPath(i))).Wipe()
	}
	first, second := must(v.DeriveEd25519(vaultsvc.IdentityPath)), must(v.DeriveEd25519(vaultsvc.IdentityPath))
	return &signers{vault: v, keys: []signer{bare, evicted, first, second}}
}

// take takes one step with all the keys.
func (s *signers) take(step string) {
	switch step {
	case "sign":
		for _, key := range s.keys {
			must(key.Sign(nil, []byte("message"), nil))
		}
	case "wipe":
		for _, key := range s.keys {
			key.Wipe()
		}
	case "wipe-last": // the other holder of that key goes on
		s.keys[len(s.keys)-1].Wipe()
		s.keys = s.keys[:len(s.keys)-1]
	case "drop":
		s.keys = nil
	case "lock":
		s.vault.Lock()
	case "collect":
		secret.Collect()
	default:
		log.Fatalf("there is no step %q", step)
	}
}
