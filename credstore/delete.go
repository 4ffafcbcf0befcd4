package credstore

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
)

// Delete removes the named records, even if they are damaged. If one of the names does
// not exist, it removes none of them.
//
// In format 2, their values are kept as earlier values, as [Store.Set] keeps them. A name
// that the log says has a value counts as existing even if someone has deleted its row,
// so that Delete can settle what [Store.Verify] reports of it.
func (s *Store) Delete(ctx context.Context, names ...string) error {
	return s.editExisting(ctx, names, hasValue, withEnvelopes, func(e *editor, n *nameRecords) error {
		if err := e.remove(n); err != nil {
			return err
		}
		return e.endChange(auditlog.Entry{Action: "rm", Name: n.name})
	})
}

// Purge destroys the earlier values of some names, whether or not those have been removed.
// If the store has never had one of the names, it destroys nothing.
//
// A SQLite file is then rewritten, whatever its size, so that no copy stays in it. If
// another program keeps the file busy, the Warn function of [OpenOptions] is told.
func (s *Store) Purge(ctx context.Context, names ...string) error {
	return s.editExisting(ctx, names, everExisted, withoutEnvelopes, purge)
}

// Destroy does the work of [Store.Delete] and [Store.Purge] in one transaction. It also
// takes a name that has been removed already.
func (s *Store) Destroy(ctx context.Context, names ...string) error {
	return s.editExisting(ctx, names, everExisted, withoutEnvelopes, func(e *editor, n *nameRecords) error {
		e.scrub = backend.Asked
		if err := e.removeCurrentRow(n, n.earlierForLog()); err != nil {
			return err
		}
		if err := e.endChange(auditlog.Entry{Action: "rm", Name: n.name}); err != nil || e.Format == format1 {
			return err
		}
		return purge(e, n)
	})
}

func purge(e *editor, n *nameRecords) error {
	if err := e.requireFormat2(); err != nil {
		return err
	}
	e.trimEarlier(n, 0)
	e.scrub = backend.Asked // even if there was no value, since a crash may have cut the last purge short
	if err := e.listName(auditlog.Line{Effect: auditlog.Untouched, Name: n.name}); err != nil {
		return err
	}
	return e.endChange(auditlog.Entry{Action: auditlog.Purge, Name: n.name})
}

// MaxKeep is the most earlier values that can be kept for a name.
const MaxKeep = 10_000

// SetKeep sets how many earlier values are kept for each name. If a name has more, it
// destroys the oldest of them at once, as thoroughly as [Store.Purge] does.
func (s *Store) SetKeep(ctx context.Context, n int) error {
	if n < 0 || n > MaxKeep {
		return fmt.Errorf("the number of values to keep must be from 0 to %d", MaxKeep)
	}
	return s.editTx(ctx, forReal, func(e *editor) error {
		e.scrub = backend.Asked // even if the number is the same, since the last scrub may have failed
		if err := e.requireFormat2(); err != nil || n == e.Keep {
			return err
		}
		names, err := e.rows.Read(backend.Earlier).Names("")
		if err != nil {
			return err
		}
		err = e.editEach(nameQuery{names: names, lookUp: withoutEnvelopes}, func(_ int, records *nameRecords) error {
			e.trimEarlier(records, n)
			return nil
		})
		if err != nil {
			return err
		}
		e.Keep = n
		return e.endChange(auditlog.Entry{Action: auditlog.Keep, Name: strconv.Itoa(n)})
	})
}

// An existence says when a name counts as existing, and so is no typo. The tables are asked
// first. For a name that they lack, the log is asked which change wrote its value.
type existence struct {
	inTables func(*nameRecords) bool
	inLog    func(change int64) bool
}

var (
	hasValue = existence{
		inTables: func(n *nameRecords) bool { return n.current != nil },
		inLog:    func(change int64) bool { return change != Absent },
	}
	everExisted = existence{
		inTables: (*nameRecords).hasAny,
		inLog:    func(int64) bool { return true },
	}
)

// errLogNeeded undoes a write that would have had to read the whole log under the lock.
var errLogNeeded = errors.New("the log must be read without the lock first")

// editExisting calls change for each name in one transaction, if all of the names exist.
//
// Usually the tables show that. If they lack a name, the transaction is undone, the log is
// read without the lock, and the transaction runs again with what the log says.
func (s *Store) editExisting(ctx context.Context, names []string, exists existence, lookUp currentLookup, change func(*editor, *nameRecords) error) error {
	if len(names) == 0 {
		return nil
	}
	var log *namesInLog
	edit := func(e *editor) error {
		found, missing, err := findInTables(e, names, exists)
		switch {
		case err != nil:
			return err
		case len(missing) == 0:
		case e.Format == format1:
			return &Failure{missing[0], ErrNotFound}
		case log == nil:
			return errLogNeeded
		default:
			if err := log.require(e.reader, missing, exists); err != nil {
				return err
			}
		}
		query := nameQuery{names: distinct(append(found, missing...)), lookUp: lookUp}
		return e.editEach(query, func(_ int, n *nameRecords) error { return change(e, n) })
	}
	if err := s.editTx(ctx, forReal, edit); !errors.Is(err, errLogNeeded) {
		return err
	}
	err := s.readTx(ctx, compareEnd, func(r *reader) error {
		log = newNamesInLog(names)
		return log.readNew(r)
	})
	if err != nil {
		return err
	}
	return s.editTx(ctx, forReal, edit)
}

// findInTables sorts names into those that the tables have and those that they lack.
//
// It tries each name exactly as it was given, so that a forged record with an invalid
// name can be removed. Then it tries the others again in their normal form.
func findInTables(e *editor, names []string, exists existence) (found, missing []string, err error) {
	for range 2 {
		missing = nil
		err := e.editEach(nameQuery{names: distinct(names), lookUp: withoutEnvelopes}, func(_ int, n *nameRecords) error {
			if exists.inTables(n) {
				found = append(found, n.name)
				return nil
			}
			normal, err := NormalizeName(n.name)
			missing = append(missing, normal)
			return err
		})
		if err != nil {
			return nil, nil, err
		}
		names = missing
	}
	return found, missing, nil
}

// namesInLog is what the log says about a few names.
type namesInLog struct {
	scan     logScan
	expected *auditlog.Expected
}

func newNamesInLog(names []string) *namesInLog {
	wanted := map[string]bool{}
	for _, name := range names {
		wanted[norm.NFC.String(name)] = true
	}
	return &namesInLog{expected: auditlog.NewExpected(func(name string) bool { return wanted[name] })}
}

// readNew takes in the entries that it has not read yet. It goes by a broken log too,
// because removing a name may be a step in repairing the store.
func (l *namesInLog) readNew(r *reader) error {
	return l.scan.visitNewDespiteDamage(r, func(entry auditlog.Entry) error { return l.expected.Apply(r.rows, entry) })
}

// require fails with ErrNotFound unless the log shows that each of the names exists.
func (l *namesInLog) require(r *reader, names []string, exists existence) error {
	if err := l.readNew(r); err != nil {
		return err
	}
	for _, name := range names {
		if change, logged := l.expected.Lookup(name); !logged || !exists.inLog(change) {
			return &Failure{name, ErrNotFound}
		}
	}
	return nil
}
