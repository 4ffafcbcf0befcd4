package actor

import (
	"bytes"
	"context"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

type vault = vaultsvc.Vault

func wipe[T interface{ Wipe() }](_ *vault, result T) { result.Wipe() }

// Unlock validates a phrase and keeps its seed.
func (c *Client) Unlock(ctx context.Context, phrase, passphrase secret.Bytes) error {
	_, err := call(ctx, c,
		func(v *vault) (struct{}, error) { return struct{}{}, v.Unlock(phrase, passphrase) },
		func(v *vault, _ struct{}) { v.Lock() })
	return err
}

// UnlockNew makes a phrase, unlocks with it, and returns it.
func (c *Client) UnlockNew(ctx context.Context, words int) (secret.Bytes, error) {
	return call(ctx, c,
		func(v *vault) (secret.Bytes, error) { return v.UnlockNew(words) },
		func(v *vault, phrase secret.Bytes) { phrase.Wipe(); v.Lock() })
}

// Lock wipes the seed and the cache.
func (c *Client) Lock(ctx context.Context) error {
	_, err := call(ctx, c, func(v *vault) (struct{}, error) { v.Lock(); return struct{}{}, nil }, nil)
	return err
}

// IsUnlocked reports whether the vault holds a seed.
func (c *Client) IsUnlocked(ctx context.Context) (bool, error) {
	return call(ctx, c, func(v *vault) (bool, error) { return v.IsUnlocked(), nil }, nil)
}

// EvictExpired wipes the cached keys whose time is up, and returns their number.
func (c *Client) EvictExpired(ctx context.Context) (int, error) {
	return call(ctx, c, func(v *vault) (int, error) { return v.EvictExpired(), nil }, nil)
}

// Fingerprint names the phrase and passphrase without giving them away.
func (c *Client) Fingerprint(ctx context.Context) (string, error) {
	return call(ctx, c, (*vault).Fingerprint, nil)
}

// DeriveEd25519 returns the Ed25519 key at path.
func (c *Client) DeriveEd25519(ctx context.Context, path string) (*vaultsvc.DerivedKey, error) {
	return call(ctx, c, func(v *vault) (*vaultsvc.DerivedKey, error) { return v.DeriveEd25519(path) }, wipe)
}

// DeriveEncryptionKey returns the AES key at path.
func (c *Client) DeriveEncryptionKey(ctx context.Context, path string) (*vaultsvc.DerivedKey, error) {
	return call(ctx, c, func(v *vault) (*vaultsvc.DerivedKey, error) { return v.DeriveEncryptionKey(path) }, wipe)
}

// DeriveEthereumKey returns the secp256k1 key at path.
func (c *Client) DeriveEthereumKey(ctx context.Context, path string) (*vaultsvc.DerivedKey, error) {
	return call(ctx, c, func(v *vault) (*vaultsvc.DerivedKey, error) { return v.DeriveEthereumKey(path) }, wipe)
}

// DerivePassword returns the first length bytes of the private key at path.
func (c *Client) DerivePassword(ctx context.Context, path string, length int) (secret.Bytes, error) {
	return call(ctx, c, func(v *vault) (secret.Bytes, error) { return v.DerivePassword(path, length) }, wipe)
}

// DerivePasswordString returns [Client.DerivePassword] in unpadded base64url.
// A string can be printed by accident, and cannot be wiped.
func (c *Client) DerivePasswordString(ctx context.Context, path string, length int) (string, error) {
	return call(ctx, c, func(v *vault) (string, error) { return v.DerivePasswordString(path, length) }, nil)
}

// Encrypt seals plaintext under the key of a version.
func (c *Client) Encrypt(ctx context.Context, plaintext []byte, version uint32) (aesgcm.Envelope, error) {
	// The actor works on a copy, because a cancelled caller may reuse its slice.
	own := secret.Copy(plaintext)
	defer own.Wipe()
	return call(ctx, c, func(v *vault) (envelope aesgcm.Envelope, err error) {
		err = own.Expose(func(b []byte) (err error) {
			envelope, err = v.Encrypt(b, version)
			return err
		})
		return envelope, err
	}, nil)
}

// Decrypt opens an envelope.
func (c *Client) Decrypt(ctx context.Context, envelope aesgcm.Envelope) (secret.Bytes, error) {
	envelope = clone(envelope)
	return call(ctx, c, func(v *vault) (secret.Bytes, error) { return v.Decrypt(envelope) }, wipe)
}

// Rotate returns a new envelope with the same plaintext under the given version.
func (c *Client) Rotate(ctx context.Context, envelope aesgcm.Envelope, version uint32) (aesgcm.Envelope, error) {
	envelope = clone(envelope)
	return call(ctx, c, func(v *vault) (aesgcm.Envelope, error) { return v.Rotate(envelope, version) }, nil)
}

func clone(e aesgcm.Envelope) aesgcm.Envelope {
	e.Salt, e.IV, e.Data = bytes.Clone(e.Salt), bytes.Clone(e.IV), bytes.Clone(e.Data)
	return e
}
