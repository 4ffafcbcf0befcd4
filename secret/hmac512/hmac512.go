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
	"slices"
)

// Size is the length of a result in bytes.
const Size = sha512.Size

const (
	blockSize = sha512.BlockSize
	innerPad  = 0x36
	outerPad  = 0x5c
)

var innerBlock, outerBlock, innerToOuter = padBlock(innerPad), padBlock(outerPad), padBlock(innerPad ^ outerPad)

func padBlock(pad byte) (b [blockSize]byte) {
	for i := range b {
		b[i] = pad
	}
	return b
}

// Sum sets out to the HMAC of message under key. out may overlap either.
func Sum(out *[Size]byte, key, message []byte) {
	reachStack(false) // if the stack must grow, it is copied before it holds secrets
	sum(out, key, message)
	clearStack()
}

// sum keeps its secrets on the stack, in the part that clearStack overwrites.
//
//go:noinline
func sum(out *[Size]byte, key, message []byte) {
	var buf [blockSize + Size]byte // the padded key, then what is hashed with it
	block, rest := (*[blockSize]byte)(buf[:]), (*[Size]byte)(buf[blockSize:])
	keyBlock(block, key)

	subtle.XORBytes(block[:], block[:], innerBlock[:])
	inner := buf[:blockSize+copy(rest[:], message)]
	if len(message) > Size {
		inner = slices.Concat(block[:], message)
	}
	*rest = sha512.Sum512(inner)
	if len(message) > Size {
		clear(inner)
	}

	subtle.XORBytes(block[:], block[:], innerToOuter[:])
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
func clearStack() { reachStack(true) }

// reachStack has a frame larger than sum and its callees need together.
//
//go:noinline
func reachStack(zero bool) {
	if zero {
		var frames [2560]byte
		runtime.KeepAlive(&frames)
	}
}
