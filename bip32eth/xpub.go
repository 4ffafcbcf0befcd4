package bip32eth

import (
	"bytes"
	"encoding/binary"

	"github.com/btcsuite/btcd/btcec/v2"

	"github.com/alknet/vault/secret/hmac512"
	"github.com/alknet/vault/slip10/hdpath"
)

// Xpub is an extended public key. It derives the public keys of unhardened
// children. Together with one such child's private key it gives away its own,
// so share it with care. In JSON and other encodings it is its text form.
//
// The zero value is no key: it has no text, public key or children, and its address
// is all zeros.
type Xpub struct {
	place     place
	public    point
	chainCode [keySize]byte
}

// Xpub returns k without its private key.
func (k *Key) Xpub() (x *Xpub, err error) {
	err = k.expose(func(n *node) error {
		x = &Xpub{place: k.place, public: k.public, chainCode: [keySize]byte(n[keySize:])}
		return nil
	})
	return x, err
}

// Child returns the public key one level below x, for an unhardened index.
func (x *Xpub) Child(index uint32) (*Xpub, error) {
	if index >= hdpath.Hardened {
		return nil, ErrHardened
	}
	at, err := x.place.child(&x.public, index)
	if err != nil {
		return nil, err
	}
	var mac [hmac512.Size]byte
	hmac512.Sum(&mac, x.chainCode[:], binary.BigEndian.AppendUint32(x.PublicKey(), index))

	var tweak btcec.ModNScalar
	if tweak.SetByteSlice(mac[:keySize]) || x.public.isZero() {
		return nil, ErrInvalidKey
	}
	var offset, sum btcec.JacobianPoint
	parent := x.public.jacobian()
	btcec.ScalarBaseMultNonConst(&tweak, &offset)
	btcec.AddNonConst(&parent, &offset, &sum)
	child := &Xpub{place: at, public: affine(&sum), chainCode: [keySize]byte(mac[keySize:])}
	if child.public.isZero() { // the point at infinity
		return nil, ErrInvalidKey
	}
	return child, nil
}

// Path returns where x is below the master key or, for keys that come from
// parsing, below the parsed key.
func (x *Xpub) Path() hdpath.Path { return x.place.path }

// PublicKey returns the 33-byte compressed public key.
func (x *Xpub) PublicKey() []byte { return x.public.compressed() }

// ChainCode returns the 32-byte chain code.
func (x *Xpub) ChainCode() []byte {
	if x.public.isZero() {
		return nil
	}
	return bytes.Clone(x.chainCode[:])
}

// Address returns the key's Ethereum address.
func (x *Xpub) Address() Address { return x.public.address() }
