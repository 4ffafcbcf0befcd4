package credstore

import (
	"context"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
)

// Credential is a name and its value.
type Credential struct {
	Name  string
	Value secret.Bytes
}

// Credentials is a list of credentials that can be wiped together.
type Credentials []Credential

// Wipe wipes every value.
func (cs Credentials) Wipe() {
	for _, c := range cs {
		c.Value.Wipe()
	}
}

// Get returns the value of a name.
func (s *Store) Get(ctx context.Context, name string) (value secret.Bytes, err error) {
	if name, err = NormalizeName(name); err != nil {
		return secret.Bytes{}, err
	}
	defer s.afterRead(ctx)
	err = s.phrases.withPhrases(ctx, func(phrases *phraseLookup) error {
		row, record, err := s.db.Get(ctx, name)
		if err != nil {
			return err
		}
		k, _, err := s.admit(phrases, row)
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

// GetAll returns the credentials whose names start with prefix and, unless match
// is nil, satisfy it. They come from one moment, sorted by their full names. If
// one does not open, none is returned.
func (s *Store) GetAll(ctx context.Context, prefix string, match func(name string) bool) (found Credentials, err error) {
	if !backend.IsText(prefix) { // which no name starts with
		_, err := s.State(ctx)
		return nil, err
	}
	defer s.afterRead(ctx)
	err = s.phrases.withPhrases(ctx, func(phrases *phraseLookup) error {
		return s.db.ReadTx(ctx, func(r backend.Reader) error {
			row, names, err := r.StateAndNames(norm.NFC.String(prefix))
			if err != nil {
				return err
			}
			k, _, err := s.admit(phrases, row)
			if err != nil {
				return err
			}
			defer k.wipe()
			names = slices.DeleteFunc(names, func(name string) bool { return match != nil && !match(name) })
			found.Wipe()
			found, err = k.openAll(r, names)
			return err
		})
	})
	if err != nil {
		found.Wipe()
		return nil, err
	}
	return found, nil
}

// lookupRows bounds the envelopes that are held beside the values, and leaves any
// program's environment to one request.
const lookupRows = 1 << 14

// openAll ends a read with the values of sorted names. Wipe them even after an error.
func (k *keys) openAll(r backend.Reader, names []string) (Credentials, error) {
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
		clear(page) // the records have their own copies
	}
	return opened.values, summary(opened.failures)
}

type openedValues struct {
	values   Credentials
	failures []*Failure
}

func (o *openedValues) add(k *keys, records []backend.Record) {
	for i := range records {
		value, err := k.open(backend.Current, &records[i])
		if err != nil {
			o.failures = append(o.failures, &Failure{records[i].Name, err})
		}
		o.values = append(o.values, Credential{records[i].Name, value})
	}
}

func compareNames(a, b backend.Record) int { return strings.Compare(a.Name, b.Name) }

// List returns the names that start with prefix, in byte order. The prefix is
// plain text. No record is opened, so damaged ones are listed too.
func (s *Store) List(ctx context.Context, prefix string) (names []string, err error) {
	err = s.view(ctx, func(r *reader) error {
		names, err = listNames(r.rows, prefix)
		return err
	})
	return names, err
}

// PeekNames is [Store.List] with no phrase, for uses such as shell completion.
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
