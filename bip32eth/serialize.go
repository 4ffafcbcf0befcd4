package bip32eth

import (
	"encoding/binary"
	"fmt"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10/hdpath"
)

// A serialised key is a version (4 bytes), depth (1), parent fingerprint (4),
// index (4), chain code (32) and key (33; a private key has a zero before it).
const (
	xprvVersion = 0x0488ade4
	xpubVersion = 0x0488b21e

	chainCodeOffset = 13
	keyOffset       = chainCodeOffset + keySize
	serializedSize  = keyOffset + 1 + keySize
)

// A place is a key's position in its tree.
type place struct {
	path   hdpath.Path
	depth  uint8
	parent [4]byte
	index  uint32
}

// child returns the place below p, whose key is public.
func (p place) child(public *point, index uint32) (place, error) {
	if p.depth == hdpath.MaxDepth {
		return place{}, fmt.Errorf("%w: a key at depth %d has no children", hdpath.ErrInvalid, p.depth)
	}
	path, err := p.path.Append(index)
	return place{path: path, depth: p.depth + 1, parent: public.fingerprint(), index: index}, err
}

// header returns the fields before the chain code, with room for the rest.
func (p place) header(version uint32) []byte {
	b := binary.BigEndian.AppendUint32(make([]byte, 0, serializedSize), version)
	b = append(append(b, p.depth), p.parent[:]...)
	return binary.BigEndian.AppendUint32(b, p.index)
}

func parseHeader(b []byte, version uint32, kind string) (place, error) {
	if binary.BigEndian.Uint32(b) != version {
		return place{}, fmt.Errorf("%w: it is not an %s", ErrInvalidKey, kind)
	}
	p := place{depth: b[4], parent: [4]byte(b[5:]), index: binary.BigEndian.Uint32(b[9:])}
	if p.depth == 0 && p != (place{}) {
		return place{}, fmt.Errorf("%w: a master key has no parent or index", ErrInvalidKey)
	}
	return p, nil
}

// Xprv returns k in BIP32's text form, which starts with "xprv".
func (k *Key) Xprv() (text secret.Bytes, err error) {
	err = k.expose(func(n *node) error {
		b := append(k.place.header(xprvVersion), n[keySize:]...)
		b = append(append(b, 0), n[:keySize]...)
		defer clear(b)
		text = secret.Take(encodeBase58Check(b))
		return nil
	})
	return text, err
}

// ParseXprv reads the form that [Key.Xprv] writes.
func ParseXprv(text secret.Bytes) (*Key, error) {
	var at place
	return newKey(&at, func(n *node) error {
		return text.Expose(func(text []byte) error {
			b, err := decodeBase58Check(text)
			if err != nil {
				return err
			}
			defer clear(b)
			if at, err = parseHeader(b, xprvVersion, "xprv"); err != nil {
				return err
			}
			if b[keyOffset] != 0 {
				return fmt.Errorf("%w: the xprv holds no private key", ErrInvalidKey)
			}
			copy(n[:keySize], b[keyOffset+1:])
			copy(n[keySize:], b[chainCodeOffset:])
			return checkPrivate(n[:keySize])
		})
	})
}

// String returns x in BIP32's text form, which starts with "xpub".
func (x Xpub) String() string {
	if x.public.isZero() {
		return "no key"
	}
	b := append(x.place.header(xpubVersion), x.chainCode[:]...)
	return string(encodeBase58Check(x.public.appendCompressed(b)))
}

// MarshalText returns the form of [Xpub.String]. It fails for the zero value.
func (x Xpub) MarshalText() ([]byte, error) {
	if x.public.isZero() {
		return nil, fmt.Errorf("%w: the Xpub is the zero value", ErrInvalidKey)
	}
	return []byte(x.String()), nil
}

// UnmarshalText sets x as [ParseXpub] reads text. The text holds no path, so
// [Xpub.Path] starts again from m.
func (x *Xpub) UnmarshalText(text []byte) error {
	parsed, err := parseXpub(text)
	if err == nil {
		*x = *parsed
	}
	return err
}

// ParseXpub reads the form that [Xpub.String] writes.
func ParseXpub(text string) (*Xpub, error) { return parseXpub([]byte(text)) }

func parseXpub(text []byte) (*Xpub, error) {
	b, err := decodeBase58Check(text)
	if err != nil {
		return nil, err
	}
	defer clear(b) // it may turn out to be an xprv
	x := new(Xpub)
	if x.place, err = parseHeader(b, xpubVersion, "xpub"); err != nil {
		return nil, err
	}
	if x.public, err = parsePoint(b[keyOffset:]); err != nil {
		return nil, err
	}
	x.chainCode = [keySize]byte(b[chainCodeOffset:])
	return x, nil
}
