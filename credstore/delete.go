package credstore

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
)

// Delete removes the named records, damaged or not. If one does not exist, it
// removes none. In format 2 their values are kept as [Store.Set] keeps them, and a
// record that the log has is taken to exist even if its row is gone.
func (s *Store) Delete(ctx context.Context, names ...string) error {
	hasValue := func(s *nameRecords) bool { return s.current != nil }
	return s.editNames(ctx, names, hasValue, func(change int64) bool { return change != Absent }, func(e *editor, s *nameRecords) error {
		if err := e.remove(s); err != nil {
			return err
		}
		return e.log(auditlog.Entry{Action: "rm", Name: s.name})
	})
}

// Purge destroys the earlier values of names, removed or not, and scrubs them as
// far as is quick. If the store has never had one of the names, it destroys none.
func (s *Store) Purge(ctx context.Context, names ...string) error {
	return s.editNames(ctx, names, (*nameRecords).hasAny, everHad, (*editor).purge)
}

// Destroy is [Store.Delete] and [Store.Purge] at once. A name that has been
// removed is just purged.
func (s *Store) Destroy(ctx context.Context, names ...string) error {
	return s.editNames(ctx, names, (*nameRecords).hasAny, everHad, func(e *editor, s *nameRecords) error {
		e.discard(s)
		e.scrub = backend.Quick
		if err := e.list(auditlog.Line{Effect: auditlog.Removed, Earlier: s.inShort(), Name: s.name}); err != nil {
			return err
		}
		if err := e.log(auditlog.Entry{Action: "rm", Name: s.name}); err != nil || e.Format == format1 {
			return err
		}
		return e.purge(s)
	})
}

func (s *nameRecords) hasAny() bool { return s.current != nil || len(s.earlier) > 0 }

func everHad(int64) bool { return true }

func (e *editor) purge(s *nameRecords) error {
	if err := e.requireFormat2(); err != nil {
		return err
	}
	e.trim(s, 0)
	e.scrub = backend.Quick // even if nothing is left, since a crash may have skipped the scrub
	if err := e.list(auditlog.Line{Effect: auditlog.Untouched, Name: s.name}); err != nil {
		return err
	}
	return e.log(auditlog.Entry{Action: "purge", Name: s.name})
}

// editNames visits the records of each name, once all are known to the tables or,
// failing that, to the log.
func (s *Store) editNames(ctx context.Context, names []string,
	inTables func(*nameRecords) bool, inLog func(change int64) bool, visit func(*editor, *nameRecords) error) error {
	if len(names) == 0 {
		return nil
	}
	return s.edit(ctx, func(e *editor) error {
		found, missing, err := e.spell(names, inTables)
		if err != nil {
			return err
		}
		if err := e.requireInLog(missing, inLog); err != nil {
			return err
		}
		return e.eachName(distinct(append(found, missing...)), stubs, func(_ int, s *nameRecords) error { return visit(e, s) })
	})
}

// distinct returns the items sorted, and once each.
func distinct[T cmp.Ordered](items []T) []T {
	return slices.Compact(slices.Sorted(slices.Values(items)))
}

// spell returns the names as the tables have them, and in their normal form those
// that they lack. The exact spelling comes first, since a damaged record may have any name.
func (e *editor) spell(names []string, inTables func(*nameRecords) bool) (found, missing []string, err error) {
	sort := func(_ int, s *nameRecords) error {
		if inTables(s) {
			found = append(found, s.name)
			return nil
		}
		name, err := NormalizeName(s.name)
		missing = append(missing, name)
		return err
	}
	if err := e.eachName(distinct(names), stubs, sort); err != nil {
		return nil, nil, err
	}
	normal := distinct(missing)
	missing = nil
	err = e.eachName(normal, stubs, sort)
	return found, missing, err
}

// requireInLog takes sorted names.
func (e *editor) requireInLog(names []string, inLog func(change int64) bool) error {
	if len(names) == 0 {
		return nil
	}
	expected := auditlog.NewExpected(func(name string) bool {
		_, wanted := slices.BinarySearch(names, name)
		return wanted
	})
	if e.Format == format2 {
		// A broken log still says what it can, since this may be part of mending the store.
		if _, err := e.walkLog(auditlog.Head{}, func(entry auditlog.Entry) error { return expected.Apply(e.rows, entry) }); err != nil {
			return err
		}
	}
	for _, name := range names {
		if change, logged := expected.Lookup(name); !logged || !inLog(change) {
			return &Failure{name, ErrNotFound}
		}
	}
	return nil
}

const (
	defaultKeep = 10
	// MaxKeep is the most earlier values that can be kept for a name.
	MaxKeep = 10_000
)

// SetKeep sets how many earlier values are kept for each name, and destroys those
// beyond that at once.
func (s *Store) SetKeep(ctx context.Context, n int) error {
	if n < 0 || n > MaxKeep {
		return fmt.Errorf("the number of values to keep must be from 0 to %d", MaxKeep)
	}
	return s.edit(ctx, func(e *editor) error {
		if err := e.requireFormat2(); err != nil || n == e.Keep {
			return err
		}
		names, err := e.w.Read(backend.Earlier).Names("")
		if err != nil {
			return err
		}
		err = e.eachName(names, stubs, func(_ int, s *nameRecords) error {
			e.trim(s, n)
			return nil
		})
		if err != nil {
			return err
		}
		e.Keep = n
		e.scrub = backend.Quick
		return e.log(auditlog.Entry{Action: auditlog.Keep, Name: strconv.Itoa(n)})
	})
}
