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

// Address is an Ethereum account's address.
type Address [20]byte

// AddressOf returns the address of a compressed or uncompressed public key.
func AddressOf(publicKey []byte) (Address, error) {
	p, err := parsePoint(publicKey)
	if err != nil {
		return Address{}, err
	}
	return p.address(), nil
}

func (p *point) address() Address {
	hash := keccak(p[:])
	return Address(hash[len(hash)-len(Address{}):])
}

// String returns "0x" and the address in the mixed-case hex of EIP-55.
func (a Address) String() string {
	digits := hex.AppendEncode(nil, a[:])
	hash := keccak(digits)
	for i, c := range digits {
		if c >= 'a' && hash[i/2]&(0x80>>(4*(i%2))) != 0 {
			digits[i] -= 'a' - 'A'
		}
	}
	return "0x" + string(digits)
}

// Signature is r (32 bytes), s (32 bytes) and v, which is 27 or 28. For a
// transaction's y-parity, subtract 27 from v.
type Signature [65]byte

// String returns "0x" and the signature in hex.
func (s Signature) String() string { return "0x" + hex.EncodeToString(s[:]) }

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
