// Package legacy opens the envelopes of alknet vault's two predecessors. They
// look like ours, but their keys are made differently.
package legacy

import (
	"crypto/pbkdf2"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/binary"
	"errors"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/secret/hmac512"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vaultsvc"
)

// LooksLikeTypeScript goes by the salt, which is half as long as ours.
func LooksLikeTypeScript(e aesgcm.Envelope) bool { return len(e.Salt) == 16 }

// OpenTypeScript opens an envelope of @alkdev/storage, whose key comes from a
// password and the salt.
func OpenTypeScript(e aesgcm.Envelope, password secret.Bytes) (plaintext secret.Bytes, err error) {
	rounds := map[uint32]int{1: 100_000, 2: 200_000}[e.KeyVersion]
	if rounds == 0 {
		return secret.Bytes{}, aesgcm.ErrAuthentication
	}
	err = password.Expose(func(p []byte) error {
		key, err := pbkdf2.Key(sha256.New, string(p), e.Salt, rounds, aesgcm.KeySize)
		if err == nil {
			plaintext, err = open(e, key)
		}
		return err
	})
	return plaintext, err
}

// OpenRust opens an envelope of alknet-vault or alkvault, given the BIP39 seed.
func OpenRust(e aesgcm.Envelope, seed secret.Bytes) (plaintext secret.Bytes, err error) {
	// Early releases used index 0 whatever the version.
	indices := []uint32{0}
	if e.KeyVersion > vaultsvc.CurrentKeyVersion && e.KeyVersion <= vaultsvc.MaxKeyVersion {
		indices = []uint32{e.KeyVersion - vaultsvc.CurrentKeyVersion, 0}
	}
	for _, index := range indices {
		err = seed.Expose(func(s []byte) (err error) {
			plaintext, err = open(e, rustKey(s, 74, 2, 0, index))
			return err
		})
		if !errors.Is(err, aesgcm.ErrAuthentication) {
			break
		}
	}
	return plaintext, err
}

// open clears material.
func open(e aesgcm.Envelope, material []byte) (secret.Bytes, error) {
	defer clear(material)
	key, err := aesgcm.NewKey(secret.Take(material))
	if err != nil {
		return secret.Bytes{}, err
	}
	defer key.Wipe()
	return key.Decrypt(e)
}

// rustKey derives by BIP32-Ed25519, which the Rust vault used while it described
// itself as SLIP-0010. All indices are hardened, and numbers are little-endian.
func rustKey(seed []byte, indices ...uint32) []byte {
	var z, chain [hmac512.Size]byte // the chain code is the second half of chain
	var message [1 + 64 + 4]byte    // a tag, the extended key, the index
	defer clear(z[:])
	defer clear(chain[:])
	defer clear(message[:])
	k := message[1:65]

	hmac512.Sum(&chain, []byte("ed25519 seed"), seed)
	*(*[64]byte)(k) = sha512.Sum512(chain[:32])
	k[0] &= 0xf8
	k[31] = k[31]&0x1f | 0x40
	for _, index := range indices {
		binary.LittleEndian.PutUint32(message[65:], index|hdpath.Hardened)
		message[0] = 0
		hmac512.Sum(&z, chain[32:], message[:])
		message[0] = 1
		hmac512.Sum(&chain, chain[32:], message[:])
		addMultiple(k[:32], z[:28], 8)
		addMultiple(k[32:], z[32:], 1)
	}
	return append([]byte(nil), k[:32]...)
}

// addMultiple adds factor·y to x, modulo the size of x.
func addMultiple(x, y []byte, factor int) {
	carry := 0
	for i := range x {
		carry += int(x[i])
		if i < len(y) {
			carry += factor * int(y[i])
		}
		x[i], carry = byte(carry), carry>>8
	}
}
