package hmac512

import (
	"crypto/sha512"
	"crypto/subtle"
	"encoding"
	"encoding/binary"
	"hash"
	"slices"
)

// A marshalled SHA-512 state is this identifier, the chaining value, one block
// of buffered input and a length. Package hash promises that it keeps its meaning.
const (
	stateMagic = "sha\x07"
	stateSize  = len(stateMagic) + Size + blockSize + 8
)

type resumableHash interface {
	hash.Hash
	encoding.BinaryAppender
	encoding.BinaryUnmarshaler
}

// PBKDF2 sets out to the first 64 bytes of PBKDF2-HMAC-SHA512. Fewer rounds
// than one count as one.
func PBKDF2(out *[Size]byte, password, salt []byte, rounds int) {
	first := slices.Concat(salt, []byte{0, 0, 0, 1})
	defer clear(first)
	Sum(out, password, first)

	c := &chain{hash: sha512.New().(resumableHash)}
	defer c.wipe()
	c.start(password, out)
	for range rounds - 1 {
		c.step(&c.inner)
		c.step(&c.outer)
		subtle.XORBytes(out[:], out[:], c.block[:Size])
	}
}

// A chain applies one HMAC key to its own output again and again. Each half of
// such an HMAC is one block on top of a saved state. With that block already
// padded, the hash's chaining value is the digest, which saves a Sum.
type chain struct {
	hash                resumableHash
	inner, outer, state [stateSize]byte
	key, block          [blockSize]byte
}

func (c *chain) start(key []byte, message *[Size]byte) {
	keyBlock(&c.key, key)
	clearStack()
	c.saveKeyed(&c.inner, &innerBlock)
	c.saveKeyed(&c.outer, &outerBlock)

	// FIPS 180-4 section 5.1.2: the message, a one bit, zeros, the bit length.
	clear(c.block[:])
	copy(c.block[:], message[:])
	c.block[Size] = 0x80
	binary.BigEndian.PutUint64(c.block[blockSize-8:], 8*(blockSize+Size))
}

func (c *chain) saveKeyed(state *[stateSize]byte, pad *[blockSize]byte) {
	subtle.XORBytes(c.block[:], c.key[:], pad[:])
	c.hash.Reset()
	c.absorb(state)
}

// step replaces the message in c.block by its digest, resumed from a state.
func (c *chain) step(from *[stateSize]byte) {
	if err := c.hash.UnmarshalBinary(from[:]); err != nil {
		panic("hmac512: crypto/sha512 refuses its own state")
	}
	c.absorb(&c.state)
	copy(c.block[:Size], c.state[len(stateMagic):])
}

// absorb hashes c.block and saves the resulting state.
func (c *chain) absorb(state *[stateSize]byte) {
	c.hash.Write(c.block[:])
	saved, err := c.hash.AppendBinary(state[:0])
	if err != nil || len(saved) != stateSize || string(saved[:len(stateMagic)]) != stateMagic {
		panic("hmac512: crypto/sha512 has an unknown state format")
	}
}

func (c *chain) wipe() {
	c.hash.Reset() // it was given whole blocks, so it buffered nothing
	*c = chain{}
	clearStack()
}
