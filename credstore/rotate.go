package credstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/vaultsvc"
)

// CheckActivateVersion returns an error if [Store.ActivateVersion] would refuse a version.
func (s State) CheckActivateVersion(version uint32) error {
	if _, err := vaultsvc.EncryptionKeyPath(version); err != nil {
		return err
	}
	if version < s.KeyVersion {
		return fmt.Errorf("%w: the key version is %d, and never goes down", ErrKeyChange, s.KeyVersion)
	}
	return nil
}

// ActivateVersion makes all later writes use a key version, in every program that has the
// store open. Follow it with [Store.Sweep]. If the version is active already, it does nothing.
func (s *Store) ActivateVersion(ctx context.Context, version uint32) error {
	return s.writeTx(ctx, searchLog, func(w *writer) error {
		if err := w.CheckActivateVersion(version); err != nil || version == w.KeyVersion {
			return err
		}
		w.KeyVersion = version
		if w.Pending == "" {
			w.Pending = NewVersion
		}
		return w.appendToLog(auditlog.Entry{Action: "rotate", Name: fmt.Sprintf("v%d", version)})
	})
}

// CheckActivatePhrase returns an error if the store has replaced this phrase by another.
// Such a phrase may have leaked, so the store never activates it again.
func (s State) CheckActivatePhrase(fingerprint string) error {
	if s.Generation(fingerprint) != 0 && fingerprint != s.Fingerprint() {
		return fmt.Errorf("%w: phrase %s has been replaced, and is never used again", ErrKeyChange, fingerprint)
	}
	return nil
}

// ReplacePhrase makes all later writes use the vault's phrase. From then on the store does
// not open without that phrase, so save it durably first. Follow this call with
// [Store.Sweep]. Every grant's view is rebuilt, and signed by the new phrase too.
//
// old must be the fingerprint of the active phrase, or the error is [ErrKeyChange]. So if
// two calls race, one of them fails. If the vault's phrase is active already, ReplacePhrase
// does nothing.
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
	// A call that has lost a race may lack the winner's phrase, and so could not open the
	// store. It should say that it lost, which a peek shows without any phrase.
	if err := peek(); err != nil {
		return err
	}
	err = s.editTx(ctx, forReal, func(e *editor) error {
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

// ActivatePhrase does what [Store.ReplacePhrase] does, whichever phrase is active.
//
// Deprecated: If two calls race, both succeed. Use [Store.ReplacePhrase].
func (s *Store) ActivatePhrase(ctx context.Context, vault *vaultsvc.Vault) error {
	next, err := s.phrases.add(vault)
	if err != nil {
		return err
	}
	return s.editTx(ctx, forReal, func(e *editor) error { return e.activatePhrase(next) })
}

func (e *editor) activatePhrase(fingerprint string) error {
	if err := e.CheckActivatePhrase(fingerprint); err != nil || fingerprint == e.Fingerprint() {
		return err
	}
	e.Phrases = append(e.Phrases, Phrase{Fingerprint: fingerprint})
	e.Pending = NewPhrase
	e.markAllViews()
	return e.endChange(auditlog.Entry{Action: "rekey", Name: fingerprint})
}
