// Package hmac512 computes HMAC-SHA512 (RFC 2104) and PBKDF2 (RFC 8018) over
// crypto/sha512, and clears its working memory afterwards.
//
// The standard library's versions leave copies of the key and message on the
// heap. Prefer them all the same, unless the input is a phrase, seed or key.
package hmac512

import (
	"bytes"
	"crypto/sha512"
	"crypto/subtle"
	"slices"
)

// Size is the length of a result in bytes.
const Size = sha512.Size

var innerPad, outerPad = bytes.Repeat([]byte{0x36}, blockSize), bytes.Repeat([]byte{0x5c}, blockSize)

// Sum sets out to the HMAC of message under key. out may overlap either.
func Sum(out *[Size]byte, key, message []byte) {
	w := newWorkspace()
	defer w.wipe()
	w.setKey(key)
	w.hmac(message)
	copy(out[:], w.digest())
}

// PBKDF2 sets out to the first 64 bytes of PBKDF2-HMAC-SHA512. Fewer rounds
// than one count as one.
func PBKDF2(out *[Size]byte, password, salt []byte, rounds int) {
	w := newWorkspace()
	defer w.wipe()
	first := slices.Concat(salt, []byte{0, 0, 0, 1})
	defer clear(first)
	w.setKey(password)

	// Each half of a round after the first is one block on top of a keyed state.
	keyed := new([2]state)
	defer clear(keyed[:])
	for i, pad := range [][]byte{innerPad, outerPad} {
		w.start(pad)
		w.save(&keyed[i])
	}
	w.hmac(first)
	copy(out[:], w.digest())
	for range rounds - 1 {
		w.rehash(&keyed[0])
		w.rehash(&keyed[1])
		subtle.XORBytes(out[:], out[:], w.digest())
	}
}

func (w *workspace) setKey(key []byte) {
	if len(key) > blockSize {
		w.finish(0, key)
		key = w.digest()
	}
	copy(w.key[:], key)
}

// hmac leaves its result in w.digest.
func (w *workspace) hmac(message []byte) {
	w.start(innerPad)
	w.finish(blockSize, message)
	w.start(outerPad)
	w.finish(blockSize, w.digest())
}

// start begins a hash with the padded key.
func (w *workspace) start(pad []byte) {
	subtle.XORBytes(w.block[:], w.key[:], pad)
	w.hash.Reset()
	w.hash.Write(w.block[:])
}
