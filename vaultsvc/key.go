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
	"sync/atomic"

	"github.com/alknet/vault/secret"
)

// KeyType says what a [DerivedKey] is for.
type KeyType string

// The key types.
const (
	Ed25519   KeyType = "ed25519"
	AES256GCM KeyType = "aes-256-gcm"
	Secp256k1 KeyType = "secp256k1"
)

var keyTypes = []KeyType{Ed25519, AES256GCM, Secp256k1}

// DerivedKey is a key with one owner, who should Wipe it. Locking the vault
// does not wipe it, and wiping it does not touch the vault's cache. It is safe
// for concurrent use, never prints its private half, and must not be copied.
//
// The zero value is no key, and every use of it fails.
type DerivedKey struct {
	label
	held atomic.Pointer[cached] // nil once wiped
}

// A label is what a key shows of itself. Its methods serve a DerivedKey in a field
// as well as a pointer to one.
type label struct{ shared *publicHalf }

// A publicHalf is shared by the cache and every DerivedKey, and never changes.
type publicHalf struct {
	keyName
	public []byte
}

func (l label) half() publicHalf {
	if l.shared == nil {
		return publicHalf{}
	}
	return *l.shared
}

// hold keeps the key from being zeroed, until the caller releases the result.
func (k *DerivedKey) hold() (*cached, error) {
	held := k.held.Load()
	if held == nil || held.hold() != nil {
		return nil, wrap(ErrDerivation, secret.ErrWiped)
	}
	return held, nil
}

// Type returns what the key is for.
func (k *DerivedKey) Type() KeyType { return k.half().keyType }

// Path returns the key's path, in its canonical spelling.
func (k *DerivedKey) Path() string { return k.half().path }

// PublicKey returns 32 bytes for Ed25519, 33 compressed bytes for secp256k1,
// and nil for an encryption key.
func (k *DerivedKey) PublicKey() []byte { return bytes.Clone(k.half().public) }

// PrivateKey returns a copy of the 32-byte private key.
func (k *DerivedKey) PrivateKey() (private secret.Bytes, err error) {
	held, err := k.hold()
	if err != nil {
		return secret.Bytes{}, err
	}
	defer held.release()
	private, err = held.private.Clone()
	return private, wrap(ErrDerivation, err)
}

// Public returns an [ed25519.PublicKey], or nil for a key of another type.
func (k *DerivedKey) Public() crypto.PublicKey {
	if k.Type() != Ed25519 {
		return nil
	}
	return ed25519.PublicKey(k.PublicKey())
}

// Sign signs with an Ed25519 key, as [ed25519.PrivateKey.Sign] does. To sign
// with a secp256k1 key, give its PrivateKey to bip32eth.Sign.
func (k *DerivedKey) Sign(_ io.Reader, message []byte, opts crypto.SignerOpts) (signature []byte, err error) {
	if k.Type() != Ed25519 {
		return nil, wrap(ErrUnsupportedKeyType, errors.New("only an Ed25519 key is a crypto.Signer"))
	}
	if opts == nil {
		opts = crypto.Hash(0)
	}
	held, err := k.hold()
	if err != nil {
		return nil, err
	}
	defer held.release()
	signature, err = held.sign(message, opts)
	return signature, wrap(ErrDerivation, err)
}

// Wipe makes later uses of the private key fail with [secret.ErrWiped]. It zeroes
// the key at once, unless the vault's cache or another DerivedKey has the same one;
// then the last of them to go does. The public key remains.
//
// If the key has signed since its vault was locked, the last Wipe also calls
// [secret.Collect], to erase the copy that signing leaves inside crypto/ed25519.
func (k *DerivedKey) Wipe() {
	if held := k.held.Swap(nil); held != nil {
		held.release()
	}
}

// String names the key by its type and path.
func (l label) String() string {
	if l.shared == nil {
		return "no key"
	}
	return fmt.Sprintf("%s key at %s", l.shared.keyType, l.shared.path)
}

// MarshalJSON returns an object with "type", "path", "publicKey" in hex, and
// "privateKey", which is always "[REDACTED]".
func (l label) MarshalJSON() ([]byte, error) {
	half := l.half()
	return json.Marshal(struct {
		Type       KeyType      `json:"type"`
		Path       string       `json:"path"`
		PublicKey  string       `json:"publicKey"`
		PrivateKey secret.Bytes `json:"privateKey"`
	}{half.keyType, half.path, hex.EncodeToString(half.public), secret.Bytes{}})
}

// UnmarshalJSON always fails: derive the key again instead.
func (*DerivedKey) UnmarshalJSON([]byte) error {
	return wrap(ErrDerivation, errors.New("a derived key cannot be unmarshalled; derive it from its path"))
}
