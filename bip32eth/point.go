package bip32eth

import (
	"crypto/sha256"
	"fmt"

	"github.com/btcsuite/btcd/btcec/v2"
	"golang.org/x/crypto/ripemd160" //nolint:staticcheck // BIP32 fingerprints are defined with it.
)

// A point is a public key as its affine coordinates: x, then y. The zero value is
// not on the curve, and stands for no key.
type point [2 * keySize]byte

func (p *point) isZero() bool { return *p == point{} }

func affine(j *btcec.JacobianPoint) (p point) {
	j.ToAffine()
	j.X.PutBytesUnchecked(p[:keySize])
	j.Y.PutBytesUnchecked(p[keySize:])
	return p
}

func parsePoint(encoded []byte) (point, error) {
	key, err := btcec.ParsePubKey(encoded)
	if err != nil {
		// btcec's message quotes the bytes, which may be a mislabelled private key.
		return point{}, fmt.Errorf("%w: the public key is not a point on the curve", ErrInvalidKey)
	}
	return point(key.SerializeUncompressed()[1:]), nil
}

func (p *point) jacobian() (j btcec.JacobianPoint) {
	j.X.SetByteSlice(p[:keySize])
	j.Y.SetByteSlice(p[keySize:])
	j.Z.SetInt(1)
	return j
}

func (p *point) compressed() []byte {
	if p.isZero() {
		return nil
	}
	return p.appendCompressed(nil)
}

func (p *point) appendCompressed(b []byte) []byte {
	return append(append(b, 2|p[len(p)-1]&1), p[:keySize]...)
}

func (p *point) fingerprint() [4]byte {
	sum := sha256.Sum256(p.appendCompressed(make([]byte, 0, 1+keySize)))
	h := ripemd160.New()
	h.Write(sum[:])
	return [4]byte(h.Sum(nil))
}
