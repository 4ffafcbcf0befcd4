// Package aesgcm encrypts data into alknet vault's envelope:
//
//	{"keyVersion":2,"salt":"…","iv":"…","data":"…"}
//
// The cipher is AES-256-GCM with a random 12-byte IV and no associated data;
// data is the ciphertext followed by the 16-byte tag. The salt is 32 random
// bytes that play no part in decryption. All three are in padded base64.
//
// Because IVs are random, one key must encrypt no more than 2^32 envelopes.
//
// An [Envelope] goes into JSON and into a SQL column as it is. Nothing binds it to
// its place, so whoever can write there can swap two envelopes unnoticed. To bind a
// value to its row, use package keyring, with masters from vaultsvc.KeyringPath.
//
// The key version is a label for the caller, who picks the [Key] by it. Most
// programs use vaultsvc, which does so.
package aesgcm

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"errors"
	"sync/atomic"

	"github.com/alknet/vault/secret"
)

const (
	// KeySize is the length of a key in bytes.
	KeySize = 32
	// MaxPlaintext is the most bytes that an envelope holds: 16 MiB.
	MaxPlaintext = 16 << 20

	saltSize = 32
	ivSize   = 12
	tagSize  = 16
)

var (
	// ErrAuthentication means a wrong key or altered data, which look the same.
	ErrAuthentication = errors.New("the envelope failed authentication: wrong key, or altered data")
	// ErrMalformed means that something is not an envelope.
	ErrMalformed = errors.New("malformed envelope")
	// ErrTooLarge means that a plaintext is longer than [MaxPlaintext].
	ErrTooLarge = errors.New("the value is larger than the limit of 16 MiB")
	// ErrKeySize means that a key is not [KeySize] bytes long.
	ErrKeySize = errors.New("an AES-256 key has 32 bytes")
)

// Key encrypts and decrypts envelopes. It is safe for concurrent use, never
// prints its secret, and must not be copied.
type Key struct {
	aead atomic.Pointer[cipher.AEAD] // opaque to fmt, and nil once wiped
}

// NewKey prepares a 32-byte key for use.
func NewKey(key secret.Bytes) (*Key, error) {
	if key.Len() != KeySize {
		return nil, ErrKeySize
	}
	k := new(Key)
	err := key.Expose(func(b []byte) error {
		block, err := aes.NewCipher(b)
		if err != nil {
			return err
		}
		aead, err := cipher.NewGCM(block)
		k.aead.Store(&aead)
		return err
	})
	if err != nil {
		return nil, err
	}
	return k, nil
}

// Encrypt returns a new envelope, labelled with version.
func (k *Key) Encrypt(plaintext []byte, version uint32) (Envelope, error) {
	aead := k.aead.Load()
	if aead == nil {
		return Envelope{}, secret.ErrWiped
	}
	if len(plaintext) > MaxPlaintext {
		return Envelope{}, ErrTooLarge
	}
	const random = saltSize + ivSize
	buf := make([]byte, random, random+len(plaintext)+tagSize)
	if _, err := rand.Read(buf); err != nil {
		return Envelope{}, err
	}
	e := Envelope{KeyVersion: version, Salt: buf[:saltSize:saltSize], IV: buf[saltSize:random:random]}
	secret.Do(func() { e.Data = (*aead).Seal(buf[random:], e.IV, plaintext, nil) })
	return e, nil
}

// Decrypt returns an envelope's plaintext.
func (k *Key) Decrypt(e Envelope) (secret.Bytes, error) {
	aead := k.aead.Load()
	if aead == nil {
		return secret.Bytes{}, secret.ErrWiped
	}
	err := e.check()
	if err != nil {
		return secret.Bytes{}, err
	}
	plaintext := make([]byte, len(e.Data)-tagSize)
	secret.Do(func() { _, err = (*aead).Open(plaintext[:0], e.IV, e.Data, nil) })
	if err != nil {
		return secret.Bytes{}, ErrAuthentication
	}
	return secret.Take(plaintext), nil
}

// Wipe drops the key, and makes later uses fail with [secret.ErrWiped]. Go has
// no way to zero an AES key schedule; see [secret.Collect] for what erases it.
func (k *Key) Wipe() { k.aead.Store(nil) }
