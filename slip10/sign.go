package slip10

import (
	"crypto"
	"crypto/ed25519"
	"errors"
	"io"

	"github.com/alknet/vault/secret"
)

// Sign signs message as [ed25519.PrivateKey.Sign] does. It reads no randomness.
func (k *Key) Sign(_ io.Reader, message []byte, opts crypto.SignerOpts) ([]byte, error) {
	private, err := k.PrivateKey()
	if err != nil {
		return nil, err
	}
	defer private.Wipe()
	return Sign(private, message, opts)
}

// Sign is [Key.Sign] for a bare 32-byte private key. Nil opts mean plain Ed25519.
func Sign(private secret.Bytes, message []byte, opts crypto.SignerOpts) (signature []byte, err error) {
	if opts == nil {
		opts = crypto.Hash(0)
	}
	err = expand(private, func(key ed25519.PrivateKey) error {
		signature, err = key.Sign(nil, message, opts)
		return err
	})
	return signature, err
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
