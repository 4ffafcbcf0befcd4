package credstore

import (
	"errors"
	"fmt"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/damage"
)

var (
	// ErrNoStore means that the backend holds no store.
	ErrNoStore = backend.ErrNoStore
	// ErrStoreExists means that the backend holds a store that would be replaced.
	ErrStoreExists = errors.New("a store already exists")
	// ErrNewerFormat means that a store or backup needs a later release.
	ErrNewerFormat = damage.ErrNewerFormat
	// ErrNotFound means that there is no record of a name.
	ErrNotFound = errors.New("no such name")
	// ErrInvalidName means that a name breaks the rules of [NormalizeName].
	ErrInvalidName = errors.New("invalid name")
	// ErrConflict means that a name already holds a different value.
	ErrConflict = errors.New("already holds a different value")
	// ErrChanged means that a name is no longer as a write required it to be.
	ErrChanged = errors.New("has changed")
	// ErrInvalidGrant means that a [Grant] breaks the rules of its fields.
	ErrInvalidGrant = errors.New("invalid grant")
	// ErrViewTooLarge means that a write would take a grant's view past its limit.
	ErrViewTooLarge = errors.New("it would pass its limit of 64 MiB, with the values in base64")
	// ErrNeedsUpgrade means that a call needs format 2; see [Store.Upgrade].
	ErrNeedsUpgrade = errors.New("the store has format 1, which has no history or grants")
	// ErrWrongPhrase means that a needed phrase was not given, or was given with
	// the wrong passphrase.
	ErrWrongPhrase = errors.New("missing or wrong phrase or passphrase")
	// ErrAuthentication means that stored data is damaged or was altered.
	ErrAuthentication = damage.ErrAuthentication
	// ErrKeyChange means that a key cannot be activated or retired as asked.
	ErrKeyChange = errors.New("refused")
	// ErrIncomplete means that a sweep left records under older keys.
	ErrIncomplete = errors.New("the sweep is incomplete")
)

// Failure is an error about one record or, if Name is empty, about the audit log
// or a grant's view.
type Failure struct {
	Name string
	Err  error
}

func (f *Failure) Error() string {
	if f.Name == "" {
		return f.Err.Error()
	}
	return fmt.Sprintf("%q: %v", f.Name, f.Err)
}

// Unwrap returns f.Err.
func (f *Failure) Unwrap() error { return f.Err }

// summary returns an error that stands for all failures, or nil for none. It
// wraps a damaged record's error in preference to a missing phrase's.
func summary(failures []*Failure) error {
	if len(failures) == 0 {
		return nil
	}
	worst := failures[0]
	for _, f := range failures {
		if errors.Is(f, ErrAuthentication) {
			worst = f
			break
		}
	}
	if len(failures) == 1 {
		return worst
	}
	return fmt.Errorf("%w (and %d more)", worst, len(failures)-1)
}

// unnamed returns the failures for errors that concern no record.
func unnamed(errs ...error) (failures []*Failure) {
	for _, err := range errs {
		failures = append(failures, &Failure{Err: err})
	}
	return failures
}
