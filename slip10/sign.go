package slip10

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"errors"
	"io"
	"weak"

	"github.com/alknet/vault/secret"
)

// Sign signs message as [ed25519.PrivateKey.Sign] does. It reads no randomness,
// and nil opts mean plain Ed25519.
func (k *Key) Sign(_ io.Reader, message []byte, opts crypto.SignerOpts) (signature []byte, err error) {
	pair, err := k.keptPair()
	if err != nil {
		return nil, err
	}
	err = pair.Expose(func(key []byte) error {
		signature, err = sign(key, message, opts)
		return err
	})
	return signature, err
}

// keptPair returns k as an ed25519.PrivateKey, at the same address as last time if
// it can, since that is how crypto/ed25519 finds the work that it has done for a key.
//
// That package keeps a copy of the key, which Wipe cannot reach, for as long as the
// address is reachable. So k refers to it weakly, and any collection lets both go.
func (k *Key) keptPair() (secret.Bytes, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if kept := k.pair.Value(); kept != nil {
		return *kept, nil
	}
	pair := new(secret.Bytes)
	// With secret.Copy, a finalizer would keep the address for one more collection.
	err := k.expand(func(key ed25519.PrivateKey) { *pair = secret.Take(bytes.Clone(key)) })
	if err != nil {
		return secret.Bytes{}, err
	}
	k.pair = weak.Make(pair)
	return *pair, nil
}

// expand lends use the key in the form of crypto/ed25519, and notes its public
// half. The caller holds k.mu.
func (k *Key) expand(use func(ed25519.PrivateKey)) error {
	private, err := k.PrivateKey()
	if err != nil {
		return err
	}
	defer private.Wipe()
	return expand(private, func(key ed25519.PrivateKey) error {
		k.public = new([ed25519.PublicKeySize]byte(key[keySize:]))
		use(key)
		return nil
	})
}

// Sign is [Key.Sign] for a bare 32-byte private key. It takes twice as long, since
// it computes the public key each time.
func Sign(private secret.Bytes, message []byte, opts crypto.SignerOpts) (signature []byte, err error) {
	err = expand(private, func(key ed25519.PrivateKey) error {
		signature, err = sign(key, message, opts)
		return err
	})
	return signature, err
}

func sign(key ed25519.PrivateKey, message []byte, opts crypto.SignerOpts) ([]byte, error) {
	if opts == nil {
		opts = crypto.Hash(0)
	}
	return key.Sign(nil, message, opts)
}

// expand lends use the key in the form of crypto/ed25519. It is a copy on Go's
// heap, since that package aborts the program on a key in locked memory.
func expand(private secret.Bytes, use func(ed25519.PrivateKey) error) error {
	if private.Len() != ed25519.SeedSize {
		return errors.New("an Ed25519 private key has 32 bytes")
	}
	return private.Expose(func(b []byte) error {
		key := ed25519.NewKeyFromSeed(b)
		defer clear(key)
		return use(key)
	})
}
