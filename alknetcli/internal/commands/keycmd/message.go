package keycmd

import (
	"bytes"
	"encoding/hex"
	"io"

	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/vaultsvc"
)

// readMessage returns the bytes to sign. A signature over other bytes than were meant
// shows only when someone checks it, so it warns of the usual slips.
func readMessage(file string, isHex bool, keyType vaultsvc.KeyType) (message []byte, err error) {
	if isHex {
		message, err = input.From(file, readHex)
	} else {
		message, err = input.ReadFile(file, input.File)
	}
	switch {
	case err != nil:
	case len(message) == 0:
		output.Warn("the input was empty, and that is what is signed")
	case !isHex && looksLikeHex(message, keyType):
		output.Warn("the input looks like hex, and its text is what is signed; to sign the bytes that it spells, pass --hex")
	}
	return message, err
}

func readHex(r io.Reader) ([]byte, error) {
	text, _, err := input.ReadText(r, input.File)
	if err != nil {
		return nil, err
	}
	digits, _ := hexDigits(text)
	message, err := hex.AppendDecode(nil, bytes.Join(bytes.Fields(digits), nil))
	if err != nil {
		return nil, input.Errorf("--hex takes an even number of hex digits, with or without 0x")
	}
	return message, nil
}

// looksLikeHex counts a bare hash only for Ethereum, since others often sign one as text.
func looksLikeHex(text []byte, keyType vaultsvc.KeyType) bool {
	const hashDigits = 64
	digits, marked := hexDigits(text)
	isHash := keyType != vaultsvc.Ed25519 && len(digits) == hashDigits
	return (marked || isHash) && len(digits) > 0 && len(bytes.TrimLeft(digits, "0123456789abcdefABCDEF")) == 0
}

func hexDigits(text []byte) (digits []byte, marked bool) {
	text = bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\ufeff")))
	if bytes.HasPrefix(text, []byte("0x")) || bytes.HasPrefix(text, []byte("0X")) {
		return text[2:], true
	}
	return text, false
}
