package vaultsvc

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/slip10/hdpath"
)

// KeyType says what a [DerivedKey] is for.
type KeyType string

// The key types.
const (
	Ed25519   KeyType = "ed25519"
	AES256GCM KeyType = "aes-256-gcm"
	Secp256k1 KeyType = "secp256k1"
)

// DerivedKey is a key with one owner, who should Wipe it. Locking the vault
// does not wipe it, and wiping it does not touch the vault's cache. It is safe
// for concurrent use, never prints its private half, and must not be copied.
type DerivedKey struct {
	_       [0]sync.Mutex // makes go vet report copies
	keyType KeyType
	path    hdpath.Path
	public  []byte // shared with the cache, and never changed
	private secret.Bytes
}

// Type returns what the key is for.
func (k *DerivedKey) Type() KeyType { return k.keyType }

// Path returns the key's path, in its canonical spelling.
func (k *DerivedKey) Path() string { return k.path.String() }

// PublicKey returns 32 bytes for Ed25519, 33 compressed bytes for secp256k1,
// and nil for an encryption key.
func (k *DerivedKey) PublicKey() []byte { return bytes.Clone(k.public) }

// PrivateKey returns a copy of the 32-byte private key.
func (k *DerivedKey) PrivateKey() (secret.Bytes, error) {
	private, err := k.private.Clone()
	return private, wrap(ErrDerivation, err)
}

// Public returns an [ed25519.PublicKey], or nil for a key of another type.
func (k *DerivedKey) Public() crypto.PublicKey {
	if k.keyType != Ed25519 {
		return nil
	}
	return ed25519.PublicKey(k.PublicKey())
}

// Sign signs with an Ed25519 key, as [ed25519.PrivateKey.Sign] does. To sign
// with a secp256k1 key, give its PrivateKey to bip32eth.Sign.
func (k *DerivedKey) Sign(_ io.Reader, message []byte, opts crypto.SignerOpts) ([]byte, error) {
	if k.keyType != Ed25519 {
		return nil, wrap(ErrUnsupportedKeyType, errors.New("only an Ed25519 key is a crypto.Signer"))
	}
	signature, err := slip10.Sign(k.private, message, opts)
	return signature, wrap(ErrDerivation, err)
}

// Wipe zeroes the private key. Uses of it then fail with [secret.ErrWiped].
func (k *DerivedKey) Wipe() { k.private.Wipe() }

// String names the key by its type and path.
func (k *DerivedKey) String() string { return fmt.Sprintf("%s key at %s", k.keyType, k.path) }

// MarshalJSON returns an object with "type", "path", "publicKey" in hex, and
// "privateKey", which is always "[REDACTED]".
func (k *DerivedKey) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Type       KeyType      `json:"type"`
		Path       hdpath.Path  `json:"path"`
		PublicKey  string       `json:"publicKey"`
		PrivateKey secret.Bytes `json:"privateKey"`
	}{k.keyType, k.path, hex.EncodeToString(k.public), k.private})
}

// UnmarshalJSON always fails: derive the key again instead.
func (*DerivedKey) UnmarshalJSON([]byte) error {
	return wrap(ErrDerivation, errors.New("a derived key cannot be unmarshalled; derive it from its path"))
}
