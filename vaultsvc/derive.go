package vaultsvc

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10/hdpath"
)

// DeriveEd25519 returns the SLIP-0010 key at a path whose indices are all hardened.
func (v *Vault) DeriveEd25519(path string) (*DerivedKey, error) { return v.deriveKey(Ed25519, path) }

// DeriveEncryptionKey returns the SLIP-0010 private key at path as an AES key.
// [Vault.Encrypt] and [Vault.Decrypt] do not need it.
func (v *Vault) DeriveEncryptionKey(path string) (*DerivedKey, error) {
	return v.deriveKey(AES256GCM, path)
}

// DeriveEthereumKey returns the BIP32 key at path. It needs [WithSecp256k1].
func (v *Vault) DeriveEthereumKey(path string) (*DerivedKey, error) {
	return v.deriveKey(Secp256k1, path)
}

func (v *Vault) deriveKey(keyType KeyType, path string) (*DerivedKey, error) {
	defer v.mu.RLock().RUnlock()
	return v.lendKey(keyType, path)
}

// lendKey returns a DerivedKey that shares the cache's key. The caller holds v.mu.
func (v *Vault) lendKey(keyType KeyType, path string) (*DerivedKey, error) {
	key := new(DerivedKey)
	err := v.useKey(keyName{keyType, path}, func(c *cached) error {
		if err := c.hold(); err != nil {
			return err
		}
		key.shared = c.publicHalf
		key.held.Store(c)
		return nil
	})
	if err != nil {
		return nil, derivationError(err)
	}
	return key, nil
}

// Fingerprint names the phrase and passphrase without giving them away. It is
// the first 16 hex digits of the SHA-256 of the identity's public key.
func (v *Vault) Fingerprint() (string, error) {
	defer v.mu.RLock().RUnlock()
	return v.fingerprint()
}

// fingerprint returns the unlocked phrase's fingerprint. The caller holds v.mu.
func (v *Vault) fingerprint() (string, error) {
	var sum [sha256.Size]byte
	err := v.useKey(keyName{Ed25519, IdentityPath}, func(c *cached) error {
		sum = sha256.Sum256(c.public)
		return nil
	})
	if err != nil {
		return "", derivationError(err)
	}
	return hex.EncodeToString(sum[:8]), nil
}

// DeriveWithFingerprint returns a key and the fingerprint of the phrase that it
// came from. Use it where another goroutine may lock the vault and unlock it
// with another phrase, which could happen between two calls.
func (v *Vault) DeriveWithFingerprint(keyType KeyType, path string) (key *DerivedKey, fingerprint string, err error) {
	known := slices.Index(keyTypes, keyType)
	if known < 0 {
		return nil, "", ErrUnsupportedKeyType
	}
	keyType = keyTypes[known] // so that the cache does not keep the caller's string
	defer v.mu.RLock().RUnlock()
	if fingerprint, err = v.fingerprint(); err != nil {
		return nil, "", err
	}
	if key, err = v.lendKey(keyType, path); err != nil {
		return nil, "", err
	}
	return key, fingerprint, nil
}

// DerivePassword returns the first length bytes, 1 to 32, of the SLIP-0010
// private key at path. Passwords are never cached.
func (v *Vault) DerivePassword(path string, length int) (password secret.Bytes, err error) {
	parsed, err := hdpath.Parse(path)
	if err != nil {
		return secret.Bytes{}, wrap(ErrInvalidPath, err)
	}
	if length < 1 || length > 32 {
		return secret.Bytes{}, wrap(ErrDerivation, fmt.Errorf("a password has 1 to 32 bytes, not %d", length))
	}
	defer v.mu.RLock().RUnlock()
	if v.cache == nil {
		return secret.Bytes{}, ErrLocked
	}
	private, err := v.derivePrivate(parsed)
	if err != nil {
		return secret.Bytes{}, derivationError(err)
	}
	defer private.Wipe()
	err = private.Expose(func(b []byte) error {
		password = secret.Copy(b[:length])
		return nil
	})
	return password, derivationError(err)
}

// DerivePasswordString returns [Vault.DerivePassword] in unpadded base64url.
// A string can be printed by accident, and cannot be wiped.
func (v *Vault) DerivePasswordString(path string, length int) (string, error) {
	password, err := v.DerivePassword(path, length)
	if err != nil {
		return "", err
	}
	defer password.Wipe()
	var text string
	err = password.Expose(func(b []byte) error {
		text = base64.RawURLEncoding.EncodeToString(b)
		return nil
	})
	return text, derivationError(err)
}
