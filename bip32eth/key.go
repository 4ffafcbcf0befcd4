// Package bip32eth derives secp256k1 keys as BIP32 specifies, and uses them for
// Ethereum addresses and signatures.
//
// [Derive] returns the [Key] at a path. For many addresses, derive their parent
// once and call [Key.Child], or hand out its [Xpub], which needs no secret.
//
// # Timing
//
// The curve arithmetic is btcec's. Its base multiplication does not run in
// constant time, and nor does its inversion of a signature's secret nonce. Do not
// derive or sign where an attacker can time the process closely or shares its CPU
// caches.
//
// # Coming from go-ethereum-hdwallet
//
// By default that package departs from BIP32 when a parent's private key starts
// with a zero byte, which gives other addresses for roughly one phrase in 130. This
// package follows BIP32, as other wallets do. The example named hdwallet shows
// whether a seed is affected.
package bip32eth

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sync"

	"github.com/btcsuite/btcd/btcec/v2"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/secret/hmac512"
	"github.com/alknet/vault/slip10/hdpath"
)

var (
	// ErrSeedSize means that a seed is too short or too long.
	ErrSeedSize = errors.New("a seed has 16 to 64 bytes")
	// ErrHardened means that a hardened child was asked of a public key.
	// It wraps [hdpath.ErrInvalid].
	ErrHardened = fmt.Errorf("%w: a public key has no hardened children", hdpath.ErrInvalid)
	// ErrInvalidKey means that a key is malformed or out of range. Derivation
	// meets such a key less than once in 2^127; BIP32 then takes the next index.
	ErrInvalidKey = errors.New("invalid secp256k1 key")
)

var errZeroKey = fmt.Errorf("the key was not derived: %w", secret.ErrWiped)

const keySize = 32

// A node is a private key followed by its chain code.
type node [hmac512.Size]byte

// Key is an extended private key. It is safe for concurrent use, and must not be
// copied. It prints as its path and address, and never shows its secrets.
//
// The zero value is no key: it has no public key, its address is all zeros, and
// its other uses fail as a wiped key's do.
type Key struct {
	_ [0]sync.Mutex // makes go vet report copies
	label
	node secret.Bytes
}

// A label is what a key shows of itself. Its methods serve a Key in a field as
// well as a pointer to one.
type label struct {
	place  place
	public point
}

// String names the key by its path and address.
func (l label) String() string {
	if l.public.isZero() {
		return "no key"
	}
	return fmt.Sprintf("secp256k1 key at %s for %s", l.place.path, l.public.address())
}

// MarshalText returns the text of String, from which no key can be unmarshalled.
func (l label) MarshalText() ([]byte, error) { return []byte(l.String()), nil }

// Derive returns the key at path below the seed's master key.
func Derive(seed secret.Bytes, path hdpath.Path) (*Key, error) {
	if seed.Len() < 16 || seed.Len() > 64 {
		return nil, ErrSeedSize
	}
	at := place{path: path, depth: uint8(path.Depth())}
	return newKey(&at, func(n *node) error {
		err := seed.Expose(func(b []byte) error {
			hmac512.Sum((*[hmac512.Size]byte)(n), []byte("Bitcoin seed"), b)
			return checkPrivate(n[:keySize])
		})
		for i := 0; i < path.Depth() && err == nil; i++ {
			at.index = path.Index(i)
			// A parent's public key is the costly part. It is needed for an
			// unhardened step, and for the last key's parent fingerprint.
			var parent point
			if at.index < hdpath.Hardened || i == path.Depth()-1 {
				parent = n.public()
				at.parent = parent.fingerprint()
			}
			err = n.descend(&parent, at.index)
		}
		return err
	})
}

// DeriveKeyPair returns just the private and the compressed public key at path.
// It is the function to give to vaultsvc.WithSecp256k1.
func DeriveKeyPair(seed secret.Bytes, path hdpath.Path) (private secret.Bytes, public []byte, err error) {
	key, err := Derive(seed, path)
	if err != nil {
		return secret.Bytes{}, nil, err
	}
	defer key.Wipe()
	private, err = key.PrivateKey()
	return private, key.PublicKey(), err
}

// Child returns the key one level below k.
func (k *Key) Child(index uint32) (*Key, error) {
	at, err := k.place.child(&k.public, index)
	if err != nil {
		return nil, err
	}
	return newKey(&at, func(n *node) error {
		return k.expose(func(parent *node) error {
			*n = *parent
			return n.descend(&k.public, index)
		})
	})
}

// newKey returns the key whose node fill writes. fill may complete at.
func newKey(at *place, fill func(*node) error) (*Key, error) {
	k := new(Key)
	var err error
	k.node, err = secret.Make(len(node{}), func(b []byte) error {
		if err := fill((*node)(b)); err != nil {
			return err
		}
		k.place, k.public = *at, (*node)(b).public()
		return nil
	})
	if err != nil {
		return nil, err
	}
	return k, nil
}

func (k *Key) expose(use func(*node) error) error {
	if k.node.Len() == 0 {
		return errZeroKey
	}
	return k.node.Expose(func(b []byte) error { return use((*node)(b)) })
}

// Path returns where k is below the master key or, for keys that come from
// [ParseXprv], below the parsed key.
func (k *Key) Path() hdpath.Path { return k.place.path }

// PrivateKey returns a copy of the 32-byte private key.
func (k *Key) PrivateKey() (secret.Bytes, error) { return k.half(0) }

// ChainCode returns a copy of the 32-byte chain code.
func (k *Key) ChainCode() (secret.Bytes, error) { return k.half(keySize) }

func (k *Key) half(offset int) (half secret.Bytes, err error) {
	err = k.expose(func(n *node) error {
		half = secret.Copy(n[offset : offset+keySize])
		return nil
	})
	return half, err
}

// PublicKey returns the 33-byte compressed public key.
func (k *Key) PublicKey() []byte { return k.public.compressed() }

// Address returns the key's Ethereum address.
func (k *Key) Address() Address { return k.public.address() }

// Wipe zeroes the private key and chain code. Uses of them then fail with
// [secret.ErrWiped]. The public key and the address remain.
func (k *Key) Wipe() { k.node.Wipe() }

// descend turns n into its child. public is n's, and unused if index is hardened.
func (n *node) descend(public *point, index uint32) error {
	var buf [1 + keySize + 4]byte
	defer clear(buf[:])
	if index >= hdpath.Hardened {
		copy(buf[1:], n[:keySize])
	} else {
		public.appendCompressed(buf[:0])
	}
	binary.BigEndian.PutUint32(buf[1+keySize:], index)

	var key, tweak btcec.ModNScalar
	defer key.Zero()
	defer tweak.Zero()
	key.SetByteSlice(n[:keySize])
	hmac512.Sum((*[hmac512.Size]byte)(n), n[keySize:], buf[:])
	if tweak.SetByteSlice(n[:keySize]) || key.Add(&tweak).IsZero() {
		return ErrInvalidKey
	}
	key.PutBytesUnchecked(n[:keySize])
	return nil
}

func (n *node) public() point {
	var key btcec.ModNScalar
	defer key.Zero()
	key.SetByteSlice(n[:keySize])
	var p btcec.JacobianPoint
	btcec.ScalarBaseMultNonConst(&key, &p)
	return affine(&p)
}

func checkPrivate(b []byte) error {
	var key btcec.ModNScalar
	defer key.Zero()
	if len(b) != keySize || key.SetByteSlice(b) || key.IsZero() {
		return fmt.Errorf("%w: the private key is out of range", ErrInvalidKey)
	}
	return nil
}
