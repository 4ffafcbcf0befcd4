package vaultsvc

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/alknet/vault/slip10/hdpath"
)

// The well-known paths. They never change.
const (
	// IdentityPath is the node's Ed25519 identity.
	IdentityPath = "m/74'/0'/0'/0'"
	// SSHHostPath is the node's Ed25519 SSH host key.
	SSHHostPath = "m/74'/0'/1'/0'"
	// IntegrityPath is the master key of a store's integrity tags.
	IntegrityPath = "m/74'/3'/0'/0'"
	// SignerPath is the Ed25519 key that signs the views of a store's grants.
	SignerPath = "m/74'/3'/1'/0'"
	// EthereumPath is the first Ethereum account, on secp256k1.
	EthereumPath = "m/44'/60'/0'/0/0"
)

const (
	// CurrentKeyVersion is the key version to start with, and the lowest that
	// has a path. Version 1 belongs to an older format.
	CurrentKeyVersion uint32 = 2
	// MaxKeyVersion is the highest key version that has a path.
	MaxKeyVersion = CurrentKeyVersion + hdpath.Hardened - 1
)

// DevicePath returns the path of device n's Ed25519 key. Device 0 is the
// identity itself, so number other devices from 1.
//
// Here and in the other path functions, a number of 2^31 or more gives a path
// that every operation refuses.
func DevicePath(n uint32) string { return fmt.Sprintf("m/74'/0'/0'/%d'", n) }

// EthereumAccountPath returns the path of Ethereum account n, counted from 0.
func EthereumAccountPath(n uint32) string { return fmt.Sprintf("m/44'/60'/0'/0/%d", n) }

// PasswordPath returns the path of the password with the given index. Do not
// hash a site's name to an index: with 31 bits, anyone could register a name
// that shares a bank's password. Use [SitePath] for names.
func PasswordPath(index uint32) string { return fmt.Sprintf("m/74'/1'/0'/%d'", index) }

// SitePath returns the path of the password for a login at a host. Both are
// hashed as they are, so pass the host in lower-case ASCII, as IDNA gives it.
// Raise counter to change the password.
func SitePath(host, login string, counter uint32) string {
	sum := sha256.Sum256([]byte(host + "\n" + login))
	word := func(i int) uint32 { return binary.BigEndian.Uint32(sum[4*i:]) &^ hdpath.Hardened }
	return fmt.Sprintf("m/74'/1'/0'/%d'/%d'/%d'/%d'/%d'", word(0), word(1), word(2), word(3), counter)
}

// KeyringPath returns the path of a master key for package keyring. Give the
// private key of [Vault.DeriveEncryptionKey] there to the ring's Add, under the same
// version. Unlike an envelope, what a ring seals is bound to a scope, such as its row.
func KeyringPath(version uint32) string { return fmt.Sprintf("m/74'/5'/0'/%d'", version) }

// EncryptionKeyPath returns the path of the AES-256-GCM key of a key version.
func EncryptionKeyPath(version uint32) (string, error) {
	if version < CurrentKeyVersion || version > MaxKeyVersion {
		return "", wrap(ErrInvalidPath, fmt.Errorf("key version %d has no path: versions run from %d to %d",
			version, CurrentKeyVersion, MaxKeyVersion))
	}
	return fmt.Sprintf("m/74'/2'/0'/%d'", version-CurrentKeyVersion), nil
}
