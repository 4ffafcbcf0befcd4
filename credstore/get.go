package credstore

import (
	"context"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
)

// Get returns the value of a name, for the caller to wipe. If the name has no value, the
// error is [ErrNotFound].
func (s *Store) Get(ctx context.Context, name string) (value secret.Bytes, err error) {
	if name, err = NormalizeName(name); err != nil {
		return secret.Bytes{}, err
	}
	defer s.compareEndNow(ctx)
	err = s.phrases.retryWithPhrases(ctx, func(phrases *phraseLookup) error {
		row, record, err := s.db.Get(ctx, name)
		if err != nil {
			return err
		}
		k, _, err := s.keysFor(phrases, row)
		if err != nil {
			return err
		}
		defer k.wipe()
		if record == nil {
			return &Failure{name, ErrNotFound}
		}
		if value, err = k.open(backend.Current, record); err != nil {
			return &Failure{name, err}
		}
		return nil
	})
	return value, err
}

// GetAll returns the credentials whose names start with prefix, for the caller to wipe.
// Unless match is nil, it leaves out the names for which match returns false.
//
// The credentials have their full names, and are sorted by them. They are all read at one
// moment, so they never show half of a change. If one does not open, none is returned.
func (s *Store) GetAll(ctx context.Context, prefix string, match func(name string) bool) (found Credentials, err error) {
	if !backend.IsText(prefix) { // no name starts with it, and PostgreSQL would refuse it
		_, err := s.State(ctx)
		return nil, err
	}
	defer s.compareEndNow(ctx)
	err = s.phrases.retryWithPhrases(ctx, func(phrases *phraseLookup) error {
		return s.db.ReadTx(ctx, func(r backend.Reader) error {
			row, names, err := r.StateAndNames(norm.NFC.String(prefix))
			if err != nil {
				return err
			}
			k, _, err := s.keysFor(phrases, row)
			if err != nil {
				return err
			}
			defer k.wipe()
			names = slices.DeleteFunc(names, func(name string) bool { return match != nil && !match(name) })
			found.Wipe() // an earlier attempt may have read some
			found, err = openAll(k, r, names)
			return err
		})
	})
	if err != nil {
		found.Wipe()
		return nil, err
	}
	return found, nil
}

// lookupRows is how many records GetAll reads at a time. That is enough for any program's
// environment to take one request, and it limits the ciphertext that is in memory at once.
const lookupRows = 1 << 14

// openAll returns the values of sorted names, for the caller to wipe even after an error.
// It must be the last thing that a transaction reads, and it clears names.
func openAll(k *keys, r backend.Reader, names []string) (Credentials, error) {
	opened := openedValues{values: slices.Grow(Credentials(nil), len(names))}
	left := len(names)
	for page := range slices.Chunk(names, lookupRows) {
		left -= len(page)
		if left == 0 {
			r.Last()
		}
		records, err := r.Lookup(page)
		if err != nil {
			return opened.values, err
		}
		slices.SortFunc(records, compareNames)
		opened.add(k, records)
		clear(page) // the records have their own copies of the names, so these can be freed
	}
	return opened.values, summary(opened.failures)
}

// List returns the names that start with prefix, in byte order. The prefix is plain text,
// and no pattern. List opens no record, so it lists damaged ones too.
func (s *Store) List(ctx context.Context, prefix string) (names []string, err error) {
	err = s.readTx(ctx, compareEnd, func(r *reader) error {
		names, err = listNames(r.rows, prefix)
		return err
	})
	return names, err
}

// PeekNames lists names as [Store.List] does, but needs no phrase. It is for uses such as
// shell completion.
func PeekNames(ctx context.Context, b *Backend, prefix string) (names []string, err error) {
	err = backend.Unwrap(b).ReadTx(ctx, func(r backend.Reader) error {
		names, err = listNames(r, prefix)
		return err
	})
	return names, err
}

func listNames(r backend.TableReader, prefix string) ([]string, error) {
	if !backend.IsText(prefix) {
		return nil, nil
	}
	return r.Names(norm.NFC.String(prefix))
}
