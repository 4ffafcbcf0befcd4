package hmac512

import (
	"crypto/sha512"
	"encoding"
	"encoding/binary"
	"hash"
	"runtime"
	"sync"
)

const blockSize = sha512.BlockSize

// A state is a marshalled SHA-512: an identifier, the chaining value, a block of
// buffered input and a length. Package hash promises that it keeps its meaning.
type state [len(stateMagic) + Size + blockSize + 8]byte

const stateMagic = "sha\x07"

type resumableHash interface {
	hash.Hash
	encoding.BinaryAppender
	encoding.BinaryUnmarshaler
}

// A workspace holds every copy that is made of the input. The hash is given only
// whole, padded blocks, so it buffers nothing, and its chaining value is the
// digest. Its Sum method, which copies all of it to the stack, is never needed.
type workspace struct {
	hash       resumableHash
	key, block [blockSize]byte
	result     state
}

var workspaces = sync.Pool{New: func() any { return &workspace{hash: sha512.New().(resumableHash)} }}

func newWorkspace() *workspace { return workspaces.Get().(*workspace) }

func (w *workspace) wipe() {
	w.hash.Reset()
	*w = workspace{hash: w.hash}
	workspaces.Put(w)
	clearStack()
}

// clearStack overwrites the frame in which the block function had its variables.
//
//go:noinline
func clearStack() {
	var frames [1280]byte
	runtime.KeepAlive(&frames)
}

func (w *workspace) digest() []byte { return w.result[len(stateMagic):][:Size] }

// finish hashes the rest of a message, of which done bytes are hashed already.
// As FIPS 180-4 section 5.1.2 says, a one bit, zeros and the length follow it.
func (w *workspace) finish(done int, rest []byte) {
	const lengthSize = 16
	bits := 8 * uint64(done+len(rest))
	for len(rest) >= blockSize {
		rest = rest[copy(w.block[:], rest):]
		w.hash.Write(w.block[:])
	}
	clear(w.block[:])
	w.block[copy(w.block[:], rest)] = 0x80
	if len(rest) >= blockSize-lengthSize {
		w.hash.Write(w.block[:])
		clear(w.block[:])
	}
	binary.BigEndian.PutUint64(w.block[blockSize-8:], bits)
	w.hash.Write(w.block[:])
	w.save(&w.result)
}

// rehash goes back to a saved state, and hashes the last digest. It relies on the
// padding that an HMAC's outer hash leaves in w.block.
func (w *workspace) rehash(from *state) {
	if err := w.hash.UnmarshalBinary(from[:]); err != nil {
		panic("hmac512: crypto/sha512 refuses its own state")
	}
	copy(w.block[:], w.digest())
	w.hash.Write(w.block[:])
	w.save(&w.result)
}

func (w *workspace) save(to *state) {
	saved, err := w.hash.AppendBinary(to[:0])
	if err != nil || len(saved) != len(to) || string(saved[:len(stateMagic)]) != stateMagic {
		panic("hmac512: crypto/sha512 has an unknown state format")
	}
}
