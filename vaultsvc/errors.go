package vaultsvc

import (
	"encoding/json"
	"errors"
)

// The kinds of [Error].
var (
	// ErrLocked means that the operation needs an unlocked vault.
	ErrLocked error = &Error{kind: "locked", message: "the vault is locked"}
	// ErrAlreadyUnlocked means that the vault already holds a seed.
	ErrAlreadyUnlocked error = &Error{kind: "alreadyUnlocked", message: "the vault is already unlocked"}
	// ErrMnemonic means that a phrase, passphrase or word count is invalid.
	ErrMnemonic error = &Error{kind: "mnemonic", message: "invalid phrase"}
	// ErrDerivation means that a key or password could not be derived or used.
	ErrDerivation error = &Error{kind: "derivation", message: "derivation failed"}
	// ErrEncryption means that encrypting or decrypting failed.
	ErrEncryption error = &Error{kind: "encryption", message: "encryption failed"}
	// ErrInvalidPath means that a path is invalid, or that a key version has none.
	ErrInvalidPath error = &Error{kind: "invalidPath", message: "invalid derivation path"}
	// ErrUnsupportedKeyType means that the vault or key cannot do this on this curve.
	ErrUnsupportedKeyType error = &Error{kind: "unsupportedKeyType", message: "unsupported key type"}
)

// Error is a failure of a known kind. It wraps its cause, such as
// aesgcm.ErrAuthentication. A JSON round trip keeps the kind and the message.
type Error struct {
	kind, message string
	cause         error
}

// wrap returns cause as an error of the given kind, unless it is nil or has one.
func wrap(kind, cause error) error {
	if cause == nil {
		return nil
	}
	if _, ok := errors.AsType[*Error](cause); ok {
		return cause
	}
	sentinel, _ := errors.AsType[*Error](kind)
	return &Error{kind: sentinel.kind, message: cause.Error(), cause: cause}
}

func (e *Error) Error() string { return e.message }

// Unwrap returns the cause, if there is one.
func (e *Error) Unwrap() error { return e.cause }

// Is reports whether target is an Error of the same kind.
func (e *Error) Is(target error) bool {
	other, ok := target.(*Error)
	return ok && other.kind == e.kind
}

type errorJSON struct {
	Kind    string `json:"kind"`
	Message string `json:"message"`
}

// MarshalJSON returns an object with the fields "kind" and "message".
func (e Error) MarshalJSON() ([]byte, error) { return json.Marshal(errorJSON{e.kind, e.message}) }

// UnmarshalJSON reads what MarshalJSON writes.
func (e *Error) UnmarshalJSON(text []byte) error {
	var wire errorJSON
	if err := json.Unmarshal(text, &wire); err != nil {
		return err
	}
	*e = Error{kind: wire.Kind, message: wire.Message}
	return nil
}
