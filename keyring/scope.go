package keyring

import (
	"crypto/hkdf"
	"crypto/sha256"
	"fmt"
	"strconv"
	"strings"

	"github.com/alknet/vault/secret"
)

// Scope separates one use of a ring from all others. Cell and Layer must be
// non-empty and hold no colon. Context may be anything.
type Scope struct {
	Cell, Layer, Context string
}

func (s Scope) check() error {
	if s.Cell == "" || s.Layer == "" || strings.Contains(s.Cell, ":") || strings.Contains(s.Layer, ":") {
		return ErrInvalidScope
	}
	return nil
}

// unversionedInfo is the HKDF info for data that has no header.
func (s Scope) unversionedInfo() string { return s.Cell + ":" + s.Layer + ":" + s.Context }

func (s Scope) info(version uint32) string {
	return s.unversionedInfo() + ":" + strconv.FormatUint(uint64(version), 10)
}

// Key returns a scope's key under a version: HKDF-SHA256 of the master, with no
// salt and the info "cell:layer:context:version". [Ring.Seal] uses the same key,
// so give any other use, such as a MAC, a scope of its own.
func (r *Ring) Key(scope Scope, version uint32) (secret.Bytes, error) {
	if err := scope.check(); err != nil {
		return secret.Bytes{}, err
	}
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.derive(version, scope.info(version))
}

// derive needs r.mu to be held.
func (r *Ring) derive(version uint32, info string) (key secret.Bytes, err error) {
	master, ok := r.masters[version]
	if !ok {
		return secret.Bytes{}, fmt.Errorf("version %d: %w", version, ErrUnknownVersion)
	}
	err = master.Expose(func(b []byte) error {
		derived, err := hkdf.Key(sha256.New, b, nil, info, KeySize)
		defer clear(derived)
		key = secret.Copy(derived)
		return err
	})
	return key, err
}
