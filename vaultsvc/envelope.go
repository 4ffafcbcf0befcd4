package vaultsvc

import (
	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/secret"
)

// Encrypt seals up to 16 MiB under the key of a version. Use one version for no
// more than 2^32 envelopes.
func (v *Vault) Encrypt(plaintext []byte, version uint32) (envelope aesgcm.Envelope, err error) {
	err = v.withVersion(version, func(key *cached) (err error) {
		envelope, err = key.cipher.Encrypt(plaintext, version)
		return err
	})
	return envelope, err
}

// Decrypt opens an envelope with the key of its version. A wrong phrase and
// altered data give the same error, which wraps [aesgcm.ErrAuthentication].
func (v *Vault) Decrypt(envelope aesgcm.Envelope) (plaintext secret.Bytes, err error) {
	err = v.withVersion(envelope.KeyVersion, func(key *cached) (err error) {
		plaintext, err = key.cipher.Decrypt(envelope)
		return err
	})
	return plaintext, err
}

// Rotate returns a new envelope with the same plaintext under the given version.
func (v *Vault) Rotate(envelope aesgcm.Envelope, version uint32) (rotated aesgcm.Envelope, err error) {
	plaintext, err := v.Decrypt(envelope)
	if err != nil {
		return aesgcm.Envelope{}, err
	}
	defer plaintext.Wipe()
	err = plaintext.Expose(func(b []byte) (err error) {
		rotated, err = v.Encrypt(b, version)
		return err
	})
	return rotated, wrap(ErrEncryption, err)
}

type versionPath struct {
	version uint32
	path    string
}

func (v *Vault) withVersion(version uint32, use func(*cached) error) error {
	// Spelling a path costs more than the cipher, so recent ones are kept.
	slot := &v.recentVersions[version%uint32(len(v.recentVersions))]
	recent := slot.Load()
	if recent == nil || recent.version != version {
		path, err := EncryptionKeyPath(version)
		if err != nil {
			return err
		}
		recent = &versionPath{version, path}
		slot.Store(recent)
	}
	defer v.mu.RLock().RUnlock()
	return wrap(ErrEncryption, v.useKey(keyName{AES256GCM, recent.path}, use))
}
