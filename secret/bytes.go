package secret

import (
	"bytes"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"unsafe"
)

// ErrWiped is returned for any use of a secret after it was wiped.
var ErrWiped = errors.New("secret was used after it was wiped")

const redacted = "[REDACTED]"

// Bytes is a handle to a secret. As with a slice, copies of the handle refer to
// the same bytes; use Clone for a secret with a life of its own. The zero value
// is an empty secret. All methods are safe for concurrent use.
type Bytes struct {
	_ [0]func() // == would compare handles; use Equal

	// A *cell. It is untyped because fmt follows typed pointers, and calls no
	// method of a value that it finds in an unexported field.
	cell unsafe.Pointer
}

// Make returns a secret of n bytes, which fill writes in place. If the secret
// is dropped without Wipe, the garbage collector wipes it in time.
func Make(n int, fill func(b []byte) error) (Bytes, error) {
	return filled(newCell(n), fill)
}

// MakeLocked is like [Make], in memory that is kept out of swap and, on Linux,
// out of core dumps. Where the system refuses, it quietly uses ordinary memory.
// Each such secret takes a page, so keep it for long-lived ones.
//
// The bytes may lie outside Go's heap, and crypto/ed25519 aborts the program on
// a private key that does. Copy such a key before you sign with it.
func MakeLocked(n int, fill func(b []byte) error) (Bytes, error) {
	return filled(newLockedCell(n), fill)
}

func filled(c *cell, fill func([]byte) error) (Bytes, error) {
	s := Bytes{cell: unsafe.Pointer(c)}
	if err := s.Expose(fill); err != nil {
		s.Wipe()
		return Bytes{}, err
	}
	return s, nil
}

// Copy returns a secret that holds a copy of b, as [Make] would.
func Copy(b []byte) Bytes {
	c := newCell(len(b))
	Do(func() { copy(c.bytes(), b) })
	return Bytes{cell: unsafe.Pointer(c)}
}

// Take returns a secret that holds b itself, so that Wipe clears b. The garbage
// collector never wipes it, because the caller may still be using the slice.
func Take(b []byte) Bytes {
	return Bytes{cell: unsafe.Pointer(cellOf(b))}
}

// Expose calls use with the bytes, inside [Do], and returns its error. The
// bytes stay intact until use returns, whatever other goroutines and the
// garbage collector do. use must not change or keep them.
func (s Bytes) Expose(use func(b []byte) error) (err error) {
	c := (*cell)(s.cell)
	if c == nil {
		return use(nil)
	}
	if !c.acquire() {
		return ErrWiped
	}
	defer c.release()
	Do(func() { err = use(c.bytes()) })
	return err
}

// ExposeCopy returns a copy of the bytes. Nothing keeps the copy from being
// printed, and clearing it is up to the caller.
func (s Bytes) ExposeCopy() (b []byte, err error) {
	err = s.Expose(func(own []byte) error {
		b = bytes.Clone(own)
		return nil
	})
	return b, err
}

// Clone returns an equal secret that is wiped separately.
func (s Bytes) Clone() (clone Bytes, err error) {
	err = s.Expose(func(b []byte) error {
		clone = Copy(b)
		return nil
	})
	return clone, err
}

// Len returns the secret's length, which Wipe does not change.
func (s Bytes) Len() int {
	if s.cell == nil {
		return 0
	}
	return (*cell)(s.cell).size
}

// Equal compares two secrets in a time that depends only on their lengths.
// A wiped secret equals nothing.
func (s Bytes) Equal(other Bytes) bool {
	equal := false
	err := s.Expose(func(a []byte) error {
		return other.Expose(func(b []byte) error {
			equal = subtle.ConstantTimeCompare(a, b) == 1
			return nil
		})
	})
	return err == nil && equal
}

// Wipe zeroes the secret and makes later uses fail with [ErrWiped]. If calls to
// Expose are running, the last of them to return does the zeroing. Wipe may be
// repeated, and does nothing to the zero value.
func (s Bytes) Wipe() {
	if s.cell != nil {
		(*cell)(s.cell).wipe()
	}
}

// Format prints "[REDACTED]" for every verb.
func (Bytes) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// MarshalText returns "[REDACTED]".
func (Bytes) MarshalText() ([]byte, error) { return []byte(redacted), nil }

// UnmarshalText always fails, so that "[REDACTED]" is never taken for a key.
func (*Bytes) UnmarshalText([]byte) error { return errors.New("a secret cannot be unmarshalled") }
