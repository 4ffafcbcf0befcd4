package bip32eth

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/ecdsa"
	"golang.org/x/crypto/sha3"

	"github.com/alknet/vault/secret"
)

// ErrInvalidSignature means that no signer can be recovered from a signature.
var ErrInvalidSignature = errors.New("invalid Ethereum signature")

// Signature is r (32 bytes), s (32 bytes) and v, which is 27 or 28, as signed
// messages and ecrecover have it. For go-ethereum, call [Signature.Raw].
type Signature [65]byte

// Raw returns the signature with v as 0 or 1, which is what go-ethereum takes.
// Given 27 or 28, its WithSignature can report no error and name another chain.
func (s Signature) Raw() [65]byte {
	if s[64] >= 27 {
		s[64] -= 27
	}
	return s
}

// String returns "0x" and the signature in hex.
func (s Signature) String() string { return "0x" + hex.EncodeToString(s[:]) }

// Format makes %x print the signature's bytes, and not the bytes of its text.
func (s Signature) Format(f fmt.State, verb rune) {
	type Signature [65]byte // it has no methods, and %#v gives it the same name
	format(f, verb, s, Signature(s))
}

// HashMessage returns the hash that an EIP-191 personal signature covers.
func HashMessage(message []byte) [32]byte {
	return keccak([]byte("\x19Ethereum Signed Message:\n"+strconv.Itoa(len(message))), message)
}

// Sign signs a hash with a 32-byte private key. The signature is deterministic
// (RFC 6979) and has the low s that EIP-2 requires.
func Sign(private secret.Bytes, hash [32]byte) (signature Signature, err error) {
	err = private.Expose(func(b []byte) error {
		if err := checkPrivate(b); err != nil {
			return err
		}
		var key btcec.PrivateKey
		defer key.Zero()
		key.Key.SetByteSlice(b)
		compact := ecdsa.SignCompact(&key, hash[:], false) // v, r, s
		signature = Signature(append(compact[1:], compact[0]))
		return nil
	})
	return signature, err
}

// Sign is [Sign] with k's private key.
func (k *Key) Sign(hash [32]byte) (Signature, error) {
	private, err := k.PrivateKey()
	if err != nil {
		return Signature{}, err
	}
	defer private.Wipe()
	return Sign(private, hash)
}

// Recover returns the address that made s over hash. Most signatures recover to
// some address: to verify one, compare that with the address you expect.
func (s Signature) Recover(hash [32]byte) (Address, error) {
	var half btcec.ModNScalar
	if v := s[64]; v != 27 && v != 28 || half.SetByteSlice(s[32:64]) || half.IsOverHalfOrder() {
		return Address{}, fmt.Errorf("%w: v must be 27 or 28, and s low", ErrInvalidSignature)
	}
	key, _, err := ecdsa.RecoverCompact(append([]byte{s[64]}, s[:64]...), hash[:])
	if err != nil {
		return Address{}, fmt.Errorf("%w: %w", ErrInvalidSignature, err)
	}
	return AddressOf(key.SerializeUncompressed())
}

func keccak(parts ...[]byte) (sum [32]byte) {
	h := sha3.NewLegacyKeccak256()
	for _, part := range parts {
		h.Write(part)
	}
	h.Sum(sum[:0])
	return sum
}
