package credstore

import (
	"context"
	"fmt"
	"slices"

	"github.com/alknet/vault/credstore/internal/auditlog"
)

// CheckRetireBelow returns an error if [Store.RetireBelow] would refuse a version.
func (s Status) CheckRetireBelow(version uint32) error {
	if version > s.KeyVersion {
		return fmt.Errorf("%w: version %d is active", ErrKeyChange, s.KeyVersion)
	}
	return s.checkUnused(func(c KeyCount) bool { return c.KeyVersion < version })
}

// RetireBelow retires every key version that is lower than the given one. From then on the
// store refuses to open a record under those versions, so whoever has such a key cannot put
// one back. It fails with [ErrKeyChange] while a value is still under one of them.
func (s *Store) RetireBelow(ctx context.Context, version uint32) error {
	return s.writeTx(ctx, searchLog, func(w *writer) error {
		status, err := w.status()
		if err != nil {
			return err
		}
		if err := status.CheckRetireBelow(version); err != nil || version <= w.MinKeyVersion {
			return err
		}
		w.MinKeyVersion = version
		return w.appendToLog(auditlog.Entry{Action: "retire", Name: fmt.Sprintf("below v%d", version)})
	})
}

// CheckRetirePhrase returns an error if [Store.RetirePhrase] would refuse a phrase.
func (s Status) CheckRetirePhrase(fingerprint string) error {
	switch s.Generation(fingerprint) {
	case 0:
		return fmt.Errorf("%w: the store has no phrase with that fingerprint", ErrKeyChange)
	case len(s.Phrases):
		return fmt.Errorf("%w: phrase %s is active", ErrKeyChange, fingerprint)
	}
	if err := s.checkUnused(func(c KeyCount) bool { return c.Fingerprint == fingerprint }); err != nil {
		return stillNeededError{err, fingerprint}
	}
	return nil
}

// RetirePhrase makes the store refuse to open any record under a phrase from now on. It
// fails with [ErrKeyChange] while a value is still under that phrase. The call does not need
// the phrase itself. Every grant's view is rebuilt, without that phrase's signature.
func (s *Store) RetirePhrase(ctx context.Context, fingerprint string) error {
	return s.editTx(ctx, forReal, func(e *editor) error {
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
		e.markAllViews()
		return e.endChange(auditlog.Entry{Action: "retire", Name: fingerprint})
	})
}

// RetireLostPhrase retires a phrase that is lost for good, even though values are still
// under it. It gives those values up, and returns how many there are. They count as damaged
// from then on, until they are set, removed or purged. The grants stay. Their views are
// rebuilt without the signature, and without the values, of any phrase that is missing.
//
// It fails with [ErrKeyChange] if the store can get the phrase. It cannot be undone. But if
// the phrase turns up, it still opens a backup that was taken before this call.
func (s *Store) RetireLostPhrase(ctx context.Context, fingerprint string) (givenUp int, err error) {
	err = s.editTx(ctx, forReal, func(e *editor) error {
		// With no counts, the check passes over the values that are still under the phrase.
		if err := (Status{State: e.State}).CheckRetirePhrase(fingerprint); err != nil {
			return err
		}
		phrase := &e.Phrases[e.Generation(fingerprint)-1]
		if phrase.Retired {
			return nil
		}
		if err := e.keys.phrases.askNowFor(e.livePhrases()); err != nil {
			return err
		}
		e.lostPhrases = slices.DeleteFunc(e.livePhrases(), s.phrases.has)
		if !slices.Contains(e.lostPhrases, fingerprint) {
			return fmt.Errorf("%w: phrase %s is not lost, so finish the sweep and then retire it", ErrKeyChange, fingerprint)
		}
		status, err := e.status()
		if err != nil {
			return err
		}
		givenUp = status.count(func(c KeyCount) bool { return c.Fingerprint == fingerprint })
		phrase.Retired = true
		e.markAllViews()
		return e.endChange(auditlog.Entry{Action: "retire", Name: fingerprint})
	})
	return givenUp, err
}

func (s Status) checkUnused(retiring func(KeyCount) bool) error {
	if n := s.count(retiring); n > 0 {
		return fmt.Errorf("%w: values still need that key (%d of %d), so finish the sweep first", ErrKeyChange, n, s.Records+s.Earlier)
	}
	return nil
}

// count returns how many values, current and earlier, are under the keys that match.
func (s Status) count(under func(KeyCount) bool) (values int) {
	for _, c := range s.allKeys() {
		if under(c) {
			values += c.Records
		}
	}
	return values
}
