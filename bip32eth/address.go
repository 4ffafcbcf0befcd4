package bip32eth

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

// Address is an Ethereum account's address. In JSON it is an array of numbers; for
// text, use [Address.String] and [ParseAddress].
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
	if p.isZero() {
		return Address{}
	}
	hash := keccak(p[:])
	return Address(hash[len(hash)-len(Address{}):])
}

// ParseAddress reads 40 hex digits, with or without "0x" before them. If they mix
// upper and lower case, that must be the checksum of EIP-55. Digits in one case
// have no checksum, so a typo in them cannot be noticed.
//
// An error does not quote the text, which could be a private key.
func ParseAddress(text string) (Address, error) {
	digits, found := strings.CutPrefix(text, "0x")
	if !found {
		digits = strings.TrimPrefix(text, "0X")
	}
	var a Address
	if len(digits) != hex.EncodedLen(len(a)) {
		return Address{}, errNotAnAddress
	}
	if _, err := hex.Decode(a[:], []byte(digits)); err != nil {
		return Address{}, errNotAnAddress
	}
	mixed := digits != strings.ToLower(digits) && digits != strings.ToUpper(digits)
	if mixed && "0x"+digits != a.String() {
		return Address{}, errors.New("invalid Ethereum address: its upper and lower case do not match its digits (EIP-55), so it is mistyped")
	}
	return a, nil
}

var errNotAnAddress = errors.New("invalid Ethereum address: it must be 0x and 40 hex digits")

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

// Format makes %x print the address's bytes, and not the bytes of its text.
func (a Address) Format(f fmt.State, verb rune) {
	type Address [20]byte // it has no methods, and %#v gives it the same name
	format(f, verb, a, Address(a))
}

// format prints a value's text for the verbs that mean text, and its bytes for the rest.
func format[T ~[20]byte | ~[65]byte](f fmt.State, verb rune, text fmt.Stringer, bytes T) {
	if verb == 's' || verb == 'q' || verb == 'v' && !f.Flag('#') {
		_, _ = fmt.Fprintf(f, fmt.FormatString(f, verb), text.String())
		return
	}
	_, _ = fmt.Fprintf(f, fmt.FormatString(f, verb), bytes)
}
