// Package hmac512 computes HMAC-SHA512 (RFC 2104) and PBKDF2 (RFC 8018) over
// crypto/sha512, and clears its working memory afterwards.
//
// The standard library's versions leave copies of the key and message on the
// heap. Prefer them all the same, unless the input is a phrase, seed or key.
package hmac512

import (
	"crypto/sha512"
	"crypto/subtle"
	"runtime"
)

// Size is the length of a result in bytes.
const Size = sha512.Size

const (
	blockSize = sha512.BlockSize
	innerPad  = 0x36
	outerPad  = 0x5c
)

var innerBlock, outerBlock = padBlock(innerPad), padBlock(outerPad)

func padBlock(pad byte) (b [blockSize]byte) {
	for i := range b {
		b[i] = pad
	}
	return b
}

// Sum sets out to the HMAC of message under key. out may overlap either.
func Sum(out *[Size]byte, key, message []byte) {
	clearStack() // if the stack must grow, it is copied before it holds secrets
	sum(out, key, message)
	clearStack()
}

// sum keeps its secrets on the stack, in the part that clearStack overwrites.
//
//go:noinline
func sum(out *[Size]byte, key, message []byte) {
	var block [blockSize]byte
	keyBlock(&block, key)

	var buf [blockSize + Size]byte
	inner := buf[:]
	if len(message) > Size {
		inner = make([]byte, blockSize+len(message))
		defer clear(inner)
	}
	subtle.XORBytes(inner, block[:], innerBlock[:])
	n := copy(inner[blockSize:], message)
	*(*[Size]byte)(buf[blockSize:]) = sha512.Sum512(inner[:blockSize+n])

	subtle.XORBytes(buf[:], block[:], outerBlock[:])
	*out = sha512.Sum512(buf[:])
}

// keyBlock fits key to the zeroed block, as RFC 2104 section 2 describes.
//
//go:noinline
func keyBlock(block *[blockSize]byte, key []byte) {
	if len(key) > blockSize {
		*(*[Size]byte)(block[:]) = sha512.Sum512(key)
		return
	}
	copy(block[:], key)
}

// clearStack overwrites the frames that the caller's last call left behind.
//
//go:noinline
func clearStack() {
	var frames [3 << 10]byte
	runtime.KeepAlive(&frames)
}
