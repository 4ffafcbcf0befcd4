package credstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
)

// Delete removes the named records, damaged or not. If one does not exist, it
// removes none. In format 2 their values are kept as [Store.Set] keeps them, and a
// record that the log has is taken to exist even if its row is gone.
func (s *Store) Delete(ctx context.Context, names ...string) error {
	known := knownIf{func(s *nameRecords) bool { return s.current != nil }, func(change int64) bool { return change != Absent }}
	return s.editNames(ctx, names, known, whole, func(e *editor, s *nameRecords) error {
		if err := e.remove(s); err != nil {
			return err
		}
		return e.log(auditlog.Entry{Action: "rm", Name: s.name})
	})
}

// Purge destroys the earlier values of names, removed or not. If the store has never
// had one of the names, it destroys none. A SQLite file is then rewritten, whatever
// its size; if another program keeps it busy, [OpenOptions] says who is told.
func (s *Store) Purge(ctx context.Context, names ...string) error {
	return s.editNames(ctx, names, everHad, stubs, (*editor).purge)
}

// Destroy is [Store.Delete] and [Store.Purge] at once. A name that has been
// removed is just purged.
func (s *Store) Destroy(ctx context.Context, names ...string) error {
	return s.editNames(ctx, names, everHad, stubs, func(e *editor, s *nameRecords) error {
		e.discard(s)
		e.scrub = backend.Asked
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

// knownIf says when a name is known: by its records, or else by the change that
// the log has for its value.
type knownIf struct {
	inTables func(*nameRecords) bool
	inLog    func(change int64) bool
}

var everHad = knownIf{(*nameRecords).hasAny, func(int64) bool { return true }}

func (e *editor) purge(s *nameRecords) error {
	if err := e.requireFormat2(); err != nil {
		return err
	}
	e.trim(s, 0)
	e.scrub = backend.Asked // even if nothing is left, since a crash may have skipped the scrub
	if err := e.list(auditlog.Line{Effect: auditlog.Untouched, Name: s.name}); err != nil {
		return err
	}
	return e.log(auditlog.Entry{Action: auditlog.Purge, Name: s.name})
}

// errLogNeeded ends a write that must first read the whole log, without the lock.
var errLogNeeded = errors.New("the log must be read first")

// editNames visits the records of each name, once all are known.
func (s *Store) editNames(ctx context.Context, names []string, known knownIf, readCurrent depth, visit func(*editor, *nameRecords) error) error {
	if len(names) == 0 {
		return nil
	}
	var log *loggedNames
	edit := func(e *editor) error {
		found, missing, err := e.spell(names, known.inTables)
		if err != nil {
			return err
		}
		if err := log.require(e.reader, missing, known.inLog); err != nil {
			return err
		}
		return e.eachName(distinct(append(found, missing...)), readCurrent, func(_ int, s *nameRecords) error { return visit(e, s) })
	}
	if err := s.edit(ctx, edit); !errors.Is(err, errLogNeeded) {
		return err
	}
	err := s.view(ctx, func(r *reader) error {
		log = newLoggedNames(names)
		return log.catchUp(r)
	})
	if err != nil {
		return err
	}
	return s.edit(ctx, edit)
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

// loggedNames is what the log says of some names.
type loggedNames struct {
	scan     logScan
	expected *auditlog.Expected
}

func newLoggedNames(names []string) *loggedNames {
	wanted := map[string]bool{}
	for _, name := range names {
		wanted[norm.NFC.String(name)] = true
	}
	return &loggedNames{expected: auditlog.NewExpected(func(name string) bool { return wanted[name] })}
}

// catchUp takes what a broken log still says, since this may be part of mending the store.
func (l *loggedNames) catchUp(r *reader) error {
	return l.scan.catchUp(r, func(entry auditlog.Entry) error { return l.expected.Apply(r.rows, entry) })
}

// require may be called on nil, before the log has been read.
func (l *loggedNames) require(r *reader, names []string, inLog func(change int64) bool) error {
	switch {
	case len(names) == 0:
		return nil
	case r.Format == format1:
		return &Failure{names[0], ErrNotFound}
	case l == nil:
		return errLogNeeded
	}
	if err := l.catchUp(r); err != nil {
		return err
	}
	for _, name := range names {
		if change, logged := l.expected.Lookup(name); !logged || !inLog(change) {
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
// beyond that at once, as [Store.Purge] does.
func (s *Store) SetKeep(ctx context.Context, n int) error {
	if n < 0 || n > MaxKeep {
		return fmt.Errorf("the number of values to keep must be from 0 to %d", MaxKeep)
	}
	return s.edit(ctx, func(e *editor) error {
		e.scrub = backend.Asked // even with nothing to do, since the last scrub may have failed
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
		return e.log(auditlog.Entry{Action: auditlog.Keep, Name: strconv.Itoa(n)})
	})
}
