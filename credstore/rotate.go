package credstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/vaultsvc"
)

// CheckActivateVersion returns the error that [Store.ActivateVersion] would.
func (s State) CheckActivateVersion(version uint32) error {
	if _, err := vaultsvc.EncryptionKeyPath(version); err != nil {
		return err
	}
	if version < s.KeyVersion {
		return fmt.Errorf("%w: the key version is %d, and never goes down", ErrKeyChange, s.KeyVersion)
	}
	return nil
}

// ActivateVersion makes all later writes, by any handle, use a key version.
// Activating the active version does nothing. Follow it with [Store.Sweep].
func (s *Store) ActivateVersion(ctx context.Context, version uint32) error {
	return s.update(ctx, func(w *writer) error {
		if err := w.CheckActivateVersion(version); err != nil || version == w.KeyVersion {
			return err
		}
		w.KeyVersion = version
		if w.Pending == "" {
			w.Pending = NewVersion
		}
		return w.commit(auditlog.Entry{Action: "rotate", Name: fmt.Sprintf("v%d", version)})
	})
}

// CheckActivatePhrase returns an error if the store has replaced a phrase, and
// so will never activate it again.
func (s State) CheckActivatePhrase(fingerprint string) error {
	if s.Generation(fingerprint) != 0 && fingerprint != s.Fingerprint() {
		return fmt.Errorf("%w: phrase %s has been replaced, and is never used again", ErrKeyChange, fingerprint)
	}
	return nil
}

// ReplacePhrase makes all later writes use the vault's phrase, and from then on
// the store does not open without it. The caller must have saved it durably.
// Follow it with [Store.Sweep]. Every grant's view is signed anew.
//
// It fails with [ErrKeyChange] unless old is the active phrase's fingerprint, so
// of two racing calls one fails. If the vault's phrase is active, it does nothing.
func (s *Store) ReplacePhrase(ctx context.Context, old string, vault *vaultsvc.Vault) error {
	next, err := s.phrases.add(vault)
	if err != nil {
		return err
	}
	check := func(state State) error {
		if active := state.Fingerprint(); active != old && active != next {
			return fmt.Errorf("%w: the active phrase is %s, and not %s", ErrKeyChange, active, old)
		}
		return nil
	}
	peek := func() error {
		state, err := PeekState(ctx, backend.Wrap(s.db))
		if err != nil {
			return err
		}
		return check(state)
	}
	// The loser of a race may lack the winner's phrase, which is beside the point.
	if err := peek(); err != nil {
		return err
	}
	err = s.edit(ctx, func(e *editor) error {
		if err := check(e.State); err != nil {
			return err
		}
		return e.activatePhrase(next)
	})
	if errors.Is(err, ErrWrongPhrase) {
		return cmp.Or(peek(), err)
	}
	return err
}

// ActivatePhrase is [Store.ReplacePhrase] for whichever phrase is active.
//
// Deprecated: Two racing calls both succeed. Use [Store.ReplacePhrase].
func (s *Store) ActivatePhrase(ctx context.Context, vault *vaultsvc.Vault) error {
	next, err := s.phrases.add(vault)
	if err != nil {
		return err
	}
	return s.edit(ctx, func(e *editor) error { return e.activatePhrase(next) })
}

func (e *editor) activatePhrase(fingerprint string) error {
	if err := e.CheckActivatePhrase(fingerprint); err != nil || fingerprint == e.Fingerprint() {
		return err
	}
	e.Phrases = append(e.Phrases, Phrase{Fingerprint: fingerprint})
	e.Pending = NewPhrase
	e.renewAll()
	return e.log(auditlog.Entry{Action: "rekey", Name: fingerprint})
}

// CheckRetireBelow returns the error that [Store.RetireBelow] would.
func (s Status) CheckRetireBelow(version uint32) error {
	if version > s.KeyVersion {
		return fmt.Errorf("%w: version %d is active", ErrKeyChange, s.KeyVersion)
	}
	return s.checkUnused(func(c KeyCount) bool { return c.KeyVersion < version })
}

// RetireBelow makes the store refuse records under lower key versions from now
// on. It is refused while a record needs one.
func (s *Store) RetireBelow(ctx context.Context, version uint32) error {
	return s.update(ctx, func(w *writer) error {
		status, err := w.status()
		if err != nil {
			return err
		}
		if err := status.CheckRetireBelow(version); err != nil || version <= w.MinKeyVersion {
			return err
		}
		w.MinKeyVersion = version
		return w.commit(auditlog.Entry{Action: "retire", Name: fmt.Sprintf("below v%d", version)})
	})
}

// CheckRetirePhrase returns the error that [Store.RetirePhrase] would.
func (s Status) CheckRetirePhrase(fingerprint string) error {
	switch s.Generation(fingerprint) {
	case 0:
		return fmt.Errorf("%w: the store has no phrase with that fingerprint", ErrKeyChange)
	case len(s.Phrases):
		return fmt.Errorf("%w: phrase %s is active", ErrKeyChange, fingerprint)
	}
	if err := s.checkUnused(func(c KeyCount) bool { return c.Fingerprint == fingerprint }); err != nil {
		return fmt.Errorf("%w, or retire it with --lost if it is lost for good", err)
	}
	return nil
}

// RetirePhrase makes the store refuse records under a phrase from now on. It is
// refused while a record needs the phrase, which the call itself does not need.
// Every grant's view is made anew, without the phrase's signature.
func (s *Store) RetirePhrase(ctx context.Context, fingerprint string) error {
	return s.edit(ctx, func(e *editor) error {
		status, err := e.status()
		if err != nil {
			return err
		}
		if err := status.CheckRetirePhrase(fingerprint); err != nil {
			return err
		}
		phrase := &e.Phrases[e.Generation(fingerprint)-1]
		if phrase.Retired {
			return nil
		}
		phrase.Retired = true
		e.renewAll()
		return e.log(auditlog.Entry{Action: "retire", Name: fingerprint})
	})
}

// RetireLostPhrase is [Store.RetirePhrase] for a phrase that is lost for good. The
// values that are still under it count as damaged from then on, until they are set,
// removed or purged; it returns how many. Grants stay, and their views are made
// anew without the signature and the values of any phrase that is missing.
//
// It is refused with [ErrKeyChange] if the store is given the phrase. It cannot be
// undone, but a backup from before it opens again if the phrase is found.
func (s *Store) RetireLostPhrase(ctx context.Context, fingerprint string) (givenUp int, err error) {
	err = s.edit(ctx, func(e *editor) error {
		givenUp = 0
		if err := (Status{State: e.State}).CheckRetirePhrase(fingerprint); err != nil {
			return err
		}
		phrase := &e.Phrases[e.Generation(fingerprint)-1]
		if phrase.Retired {
			return nil
		}
		if err := e.keys.phrases.gather(e.livePhrases()); err != nil {
			return err
		}
		e.absent = slices.DeleteFunc(e.livePhrases(), s.phrases.has)
		if !slices.Contains(e.absent, fingerprint) {
			return fmt.Errorf("%w: phrase %s is not lost, so finish the sweep and then retire it", ErrKeyChange, fingerprint)
		}
		status, err := e.status()
		if err != nil {
			return err
		}
		givenUp = status.count(func(c KeyCount) bool { return c.Fingerprint == fingerprint })
		phrase.Retired = true
		e.renewAll()
		return e.log(auditlog.Entry{Action: "retire", Name: fingerprint})
	})
	return givenUp, err
}

func (s Status) checkUnused(retiring func(KeyCount) bool) error {
	if n := s.count(retiring); n > 0 {
		return fmt.Errorf("%w: values still need that key (%d of %d), so finish the sweep first", ErrKeyChange, n, s.Records+s.Earlier)
	}
	return nil
}

func (s Status) count(under func(KeyCount) bool) (values int) {
	for _, c := range s.allKeys() {
		if under(c) {
			values += c.Records
		}
	}
	return values
}
