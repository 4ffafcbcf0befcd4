package vaultsvc

import (
	"crypto"
	"crypto/ed25519"
	"slices"
	"sync"
	"sync/atomic"
	"weak"

	"github.com/alknet/vault/secret"
)

// A signer signs for one Ed25519 key, and sees to the copies that this makes.
//
// crypto/ed25519 signs twice as fast with a key that it has seen at the same address.
// For that it keeps a copy, which cannot be wiped, until the address is unreachable.
// So the signer gives it an address to which nothing refers but a weak pointer. The
// collections in [Vault.Lock] then erase both copies, whoever still holds the key.
type signer struct {
	vaultLocked     *atomic.Bool // set by the first Lock after the key was derived
	signedSinceLock atomic.Bool

	mu   sync.Mutex
	pair weak.Pointer[secret.Bytes] // an ed25519.PrivateKey
}

// sign signs as [ed25519.PrivateKey.Sign] does. The caller is one of the key's holders.
func (c *cached) sign(message []byte, opts crypto.SignerOpts) (signature []byte, err error) {
	pair, err := c.signer.keptPair(c.private, c.public)
	if err != nil {
		return nil, err
	}
	err = pair.Expose(func(b []byte) error {
		signature, err = ed25519.PrivateKey(b).Sign(nil, message, opts)
		return err
	})
	if c.signer.vaultLocked.Load() {
		c.signer.signedSinceLock.Store(true)
	}
	return signature, err
}

// keptPair returns the two halves as an ed25519.PrivateKey. It makes a new one
// only if the garbage collector has taken the last.
func (s *signer) keptPair(private secret.Bytes, public []byte) (secret.Bytes, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if kept := s.pair.Value(); kept != nil {
		return *kept, nil
	}
	pair := new(secret.Bytes)
	err := private.Expose(func(b []byte) error {
		// With secret.Copy, a finalizer would keep the address for one more collection.
		*pair = secret.Take(slices.Concat(b, public))
		s.pair = weak.Make(pair)
		return nil
	})
	return *pair, err
}

// wipe is called by the key's last holder, so no signature is being made. If one was
// made after the vault was locked, no Lock will come to erase its copies, and wipe does.
func (s *signer) wipe() {
	if pair := s.pair.Value(); pair != nil {
		pair.Wipe()
	}
	if s.signedSinceLock.Load() {
		secret.Collect()
	}
}
