// Package slip10 derives Ed25519 keys from a seed, as SLIP-0010 specifies.
//
// [Derive] returns the [Key] at a path. Ed25519 has hardened derivation only,
// so there are no extended public keys.
package slip10

import (
	"crypto"
	"crypto/ed25519"
	"encoding/binary"
	"errors"
	"fmt"
	"sync"
	"weak"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/secret/hmac512"
	"github.com/alknet/vault/slip10/hdpath"
)

var (
	// ErrNotHardened means that a path has an unhardened index.
	// It wraps [hdpath.ErrInvalid].
	ErrNotHardened = fmt.Errorf("%w: every index of an Ed25519 path must be hardened, as in m/0'", hdpath.ErrInvalid)
	// ErrSeedSize means that a seed is too short or too long.
	ErrSeedSize = errors.New("a seed has 16 to 64 bytes")
)

var errZeroKey = fmt.Errorf("the key was not derived: %w", secret.ErrWiped)

// A node is a private key followed by its chain code.
type node = [hmac512.Size]byte

const keySize = 32

// Key is an extended private key and a [crypto.Signer]. It is safe for
// concurrent use, and must not be copied. It prints as its path, and never shows
// its secrets. The zero value is no key, and its uses fail as a wiped key's do.
type Key struct {
	placedNode

	// These are computed on demand, since each takes longer than a derivation.
	mu     sync.Mutex
	public *[ed25519.PublicKeySize]byte
	pair   weak.Pointer[secret.Bytes] // an ed25519.PrivateKey
}

// A placedNode is the part of a key that never changes. Its methods serve a Key in
// a field as well as a pointer to one.
type placedNode struct {
	path hdpath.Path
	node secret.Bytes
}

// String names the key by its path.
func (p placedNode) String() string {
	if p.node.Len() == 0 {
		return "no key"
	}
	return "ed25519 key at " + p.path.String()
}

// MarshalText returns the text of String, from which no key can be unmarshalled.
func (p placedNode) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// Derive returns the key at path below the seed's master key.
func Derive(seed secret.Bytes, path hdpath.Path) (*Key, error) {
	if seed.Len() < 16 || seed.Len() > 64 {
		return nil, ErrSeedSize
	}
	return derive(seed, path, 0, func(n *node, seed []byte) {
		hmac512.Sum(n, []byte("ed25519 seed"), seed)
	})
}

// Child returns the key one level below k. The index must have the
// [hdpath.Hardened] bit.
func (k *Key) Child(index uint32) (*Key, error) {
	if k.node.Len() == 0 {
		return nil, errZeroKey
	}
	path, err := k.path.Append(index)
	if err != nil {
		return nil, err
	}
	return derive(k.node, path, k.path.Depth(), func(n *node, parent []byte) { copy(n[:], parent) })
}

// derive has start make the node at the given depth from origin, and walks the
// rest of path in place.
func derive(origin secret.Bytes, path hdpath.Path, depth int, start func(*node, []byte)) (*Key, error) {
	result, err := secret.Make(hmac512.Size, func(b []byte) error {
		n := (*node)(b)
		if err := origin.Expose(func(o []byte) error { start(n, o); return nil }); err != nil {
			return err
		}
		var message [1 + keySize + 4]byte // 0x00, the private key, the index
		defer clear(message[:])
		for i, end := depth, path.Depth(); i < end; i++ {
			index := path.Index(i)
			if index < hdpath.Hardened {
				return ErrNotHardened
			}
			copy(message[1:], n[:keySize])
			binary.BigEndian.PutUint32(message[1+keySize:], index)
			hmac512.Sum(n, n[keySize:], message[:])
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return &Key{placedNode: placedNode{path, result}}, nil
}

// Path returns where k is below the master key.
func (k *Key) Path() hdpath.Path { return k.path }

// PrivateKey returns a copy of the 32-byte private key, which crypto/ed25519
// calls a seed.
func (k *Key) PrivateKey() (secret.Bytes, error) { return k.half(0) }

// ChainCode returns a copy of the 32-byte chain code.
func (k *Key) ChainCode() (secret.Bytes, error) { return k.half(keySize) }

func (k *Key) half(offset int) (half secret.Bytes, err error) {
	if k.node.Len() == 0 {
		return secret.Bytes{}, errZeroKey
	}
	err = k.node.Expose(func(n []byte) error {
		half = secret.Copy(n[offset : offset+keySize])
		return nil
	})
	return half, err
}

// PublicKey returns the public key, without the zero byte that SLIP-0010 puts
// before it. Once this or Sign has computed it, k keeps it even when wiped. A
// first call after Wipe fails.
func (k *Key) PublicKey() (ed25519.PublicKey, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.public == nil {
		if err := k.expand(func(ed25519.PrivateKey) {}); err != nil {
			return nil, err
		}
	}
	public := *k.public
	return public[:], nil
}

// Public returns the result of [Key.PublicKey], or nil if that fails.
func (k *Key) Public() crypto.PublicKey {
	public, err := k.PublicKey()
	if err != nil {
		return nil
	}
	return public
}

// Wipe zeroes the private key and chain code. Uses of them then fail with
// [secret.ErrWiped].
//
// Signing leaves a copy of the key inside crypto/ed25519. In a runtimesecret build,
// a call of [secret.Collect] after the last signature erases it, before or after Wipe.
func (k *Key) Wipe() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.node.Wipe()
	if pair := k.pair.Value(); pair != nil {
		pair.Wipe()
	}
}
