package keyring

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/alknet/vault/secret"
)

// The sealed form is a header, a 12-byte nonce, the ciphertext and a 16-byte
// tag. The header is the magic and a big-endian version, and is associated data.
const (
	magic      = "AKR1"
	headerSize = len(magic) + 4
)

// Seal encrypts plaintext with AES-256-GCM under the active version. Nonces are
// random, so seal no more than 2^32 items for one scope and version.
func (r *Ring) Seal(scope Scope, plaintext []byte) (sealed []byte, err error) {
	if err := scope.check(); err != nil {
		return nil, err
	}
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.seal(scope, plaintext)
}

// Open decrypts what [Ring.Seal] made under any version in the ring. It also
// opens data that has no header, as version 0 with no version in its info.
func (r *Ring) Open(scope Scope, sealed []byte) (secret.Bytes, error) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	plaintext, _, err := r.open(scope, sealed)
	return plaintext, err
}

// Reseal moves one item to the active version, and reports whether it had to.
// If not, it has still authenticated the item, and returns it as it was.
func (r *Ring) Reseal(scope Scope, sealed []byte) (resealed []byte, moved bool, err error) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	plaintext, version, err := r.open(scope, sealed)
	if err != nil {
		return nil, false, err
	}
	defer plaintext.Wipe()
	if r.hasActive && version == r.active {
		return sealed, false, nil
	}
	err = plaintext.Expose(func(b []byte) error {
		resealed, err = r.seal(scope, b)
		return err
	})
	return resealed, err == nil, err
}

// VersionOf returns the version that sealed data names, so that a program can find
// what is left to sweep. It reports false for data with no header, which
// [Ring.Open] tries under version 0.
//
// The answer is not authenticated: whoever can write the data can change it, and
// only Open notices. So let [Ring.Sweep] decide whether a version can be retired.
func VersionOf(sealed []byte) (version uint32, ok bool) {
	if len(sealed) < headerSize || !bytes.HasPrefix(sealed, []byte(magic)) {
		return 0, false
	}
	return binary.BigEndian.Uint32(sealed[len(magic):]), true
}

// seal and the functions below need r.mu to be held.
func (r *Ring) seal(scope Scope, plaintext []byte) (sealed []byte, err error) {
	if !r.hasActive {
		return nil, ErrNoActiveKey
	}
	header := binary.BigEndian.AppendUint32([]byte(magic), r.active)
	err = r.withCipher(r.active, scope.info(r.active), func(aead cipher.AEAD) error {
		sealed = aead.Seal(bytes.Clone(header), nil, plaintext, header)
		return nil
	})
	return sealed, err
}

func (r *Ring) open(scope Scope, sealed []byte) (plaintext secret.Bytes, version uint32, err error) {
	if err := scope.check(); err != nil {
		return secret.Bytes{}, 0, err
	}
	try := func(version uint32, info string, header, body []byte) error {
		return r.withCipher(version, info, func(aead cipher.AEAD) error {
			b, err := aead.Open(nil, nil, body, header)
			if err != nil {
				return ErrAuthentication
			}
			plaintext = secret.Take(b)
			return nil
		})
	}
	var errHeader error
	if version, ok := VersionOf(sealed); ok {
		if errHeader = try(version, scope.info(version), sealed[:headerSize], sealed[headerSize:]); errHeader == nil {
			return plaintext, version, nil
		}
	}
	// What looked like a header may be the start of a nonce.
	switch err = try(0, scope.unversionedInfo(), nil, sealed); {
	case err == nil:
		return plaintext, 0, nil
	case errHeader != nil:
		return secret.Bytes{}, 0, errHeader
	case errors.Is(err, ErrUnknownVersion):
		return secret.Bytes{}, 0, fmt.Errorf("%w (it has no header, and the ring has no version 0 for such data)", ErrAuthentication)
	}
	return secret.Bytes{}, 0, err
}

func (r *Ring) withCipher(version uint32, info string, use func(cipher.AEAD) error) error {
	key, err := r.derive(version, info)
	if err != nil {
		return err
	}
	defer key.Wipe()
	return key.Expose(func(b []byte) error {
		block, err := aes.NewCipher(b)
		if err != nil {
			return err
		}
		aead, err := cipher.NewGCMWithRandomNonce(block)
		if err != nil {
			return err
		}
		return use(aead)
	})
}
