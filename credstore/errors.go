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
	// ErrStoreExists means that the backend holds a store which the call would replace.
	ErrStoreExists = errors.New("a store already exists")
	// ErrNewerFormat means that a store or backup can be read only by a later release.
	ErrNewerFormat = damage.ErrNewerFormat
	// ErrNotFound means that there is no such name, earlier value, change or grant.
	ErrNotFound = errors.New("no such name")
	// ErrInvalidName means that a name breaks the rules of [NormalizeName].
	ErrInvalidName = errors.New("invalid name")
	// ErrConflict means that a name already holds a different value, and the call was
	// not allowed to replace it.
	ErrConflict = errors.New("already holds a different value")
	// ErrChanged means that a write was refused because a name, or the store, has
	// changed since the moment that the write was based on.
	ErrChanged = errors.New("has changed")
	// ErrInvalidGrant means that a [Grant] breaks the rules that its fields describe.
	ErrInvalidGrant = errors.New("invalid grant")
	// ErrViewTooLarge means that a write would make a grant's view too large.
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
	// ErrOutcomeUnknown means that a commit was sent, and the database never confirmed
	// it. The change is stored whole or not at all, and [Store.Audit] shows which. A
	// commit that is still on its way may arrive later, so keep whatever the store
	// would need if it does, such as a new phrase.
	ErrOutcomeUnknown = backend.ErrOutcomeUnknown
)

// A notFoundError matches ErrNotFound, but has its own text, since "no such name" would
// mislead where it is a change, a grant or an earlier value that is missing.
type notFoundError string

func (e notFoundError) Error() string { return string(e) }
func (notFoundError) Unwrap() error   { return ErrNotFound }

func notFoundf(format string, args ...any) error { return notFoundError(fmt.Sprintf(format, args...)) }

// A stillNeededError refuses work because a phrase that is not retired still has values,
// or still has to sign views. If that phrase is lost, RetireLostPhrase is the way out.
type stillNeededError struct {
	error
	fingerprint string
}

func (e stillNeededError) Unwrap() error { return e.error }

// StillNeededPhrase lets the command name the phrase in its own advice.
func (e stillNeededError) StillNeededPhrase() string { return e.fingerprint }

// Failure is an error about the record of one name. If Name is empty, it is about the
// audit log or a grant's view.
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

// summary returns one error for several failures, or nil if there are none. It wraps the
// first that is about damage, since that is graver than a missing phrase, or else the first.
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

// unnamed turns errors that are not about any one name into failures.
func unnamed(errs ...error) (failures []*Failure) {
	for _, err := range errs {
		failures = append(failures, &Failure{Err: err})
	}
	return failures
}
