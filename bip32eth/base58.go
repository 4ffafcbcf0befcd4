package bip32eth

import (
	"crypto/sha256"
	"fmt"
	"strings"
)

// This is Base58Check for serialised keys only, which all have one length. The
// usual libraries go through math/big and strings, and neither can be wiped.
const (
	alphabet    = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
	encodedSize = 111
)

func checksum(payload []byte) [4]byte {
	sum := sha256.Sum256(payload)
	sum = sha256.Sum256(sum[:])
	return [4]byte(sum[:])
}

// rebase sets the zeroed dst to the big-endian digits of src in another base,
// and reports whether they fit.
func rebase(dst []byte, to int, src []byte, from int) bool {
	for _, digit := range src {
		carry := int(digit)
		for i := len(dst) - 1; i >= 0; i-- {
			carry += int(dst[i]) * from
			dst[i], carry = byte(carry%to), carry/to
		}
		if carry != 0 {
			return false
		}
	}
	return true
}

func encodeBase58Check(payload []byte) []byte {
	sum := checksum(payload)
	b := append(append(make([]byte, 0, serializedSize+len(sum)), payload...), sum[:]...)
	defer clear(b)
	text := make([]byte, encodedSize)
	rebase(text, len(alphabet), b, 256) // both versions are small enough to fit
	for i, digit := range text {
		text[i] = alphabet[digit]
	}
	return text
}

func decodeBase58Check(text []byte) ([]byte, error) {
	if len(text) != encodedSize {
		return nil, fmt.Errorf("%w: an extended key has %d characters", ErrInvalidKey, encodedSize)
	}
	digits := make([]byte, encodedSize)
	defer clear(digits)
	for i, c := range text {
		digit := strings.IndexByte(alphabet, c)
		if digit < 0 {
			return nil, fmt.Errorf("%w: character %d is not Base58", ErrInvalidKey, i+1)
		}
		digits[i] = byte(digit)
	}
	b := make([]byte, serializedSize+4)
	if !rebase(b, 256, digits, len(alphabet)) || checksum(b[:serializedSize]) != [4]byte(b[serializedSize:]) {
		clear(b)
		return nil, fmt.Errorf("%w: its checksum does not match", ErrInvalidKey)
	}
	return b[:serializedSize], nil
}
