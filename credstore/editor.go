package credstore

import (
	"context"
	"errors"
	"fmt"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/record"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// An editor makes the changes of one transaction.
//
// A feature reads the records of some names, calls put or remove for each, and then calls
// endChange, which makes them one numbered change in the log. The editor does the rest.
// It keeps each outgoing value as an earlier one, lists the names in the log entry, and
// rebuilds the view of each grant that covers one of them.
type editor struct {
	*writer
	mode editMode

	// puts and removes are the rows that the next flush will write.
	puts    map[backend.Table][]backend.Record
	removes map[backend.Table][]int64
	// names lists what the change in progress has touched so far.
	names auditlog.List
	// entries has the changes that have been ended.
	entries []auditlog.Entry

	// staleViews has the grants whose views must be rebuilt. The value is true if the
	// readers may get something that they did not have.
	staleViews map[string]bool
	// lostPhrases are left out of the views: they do not sign, and their values count as damaged.
	lostPhrases []string

	// scrub is how hard the database is to try, after the commit, to be rid of what was destroyed.
	scrub backend.Effort
	// unkept has the outgoing values that should have been kept, and did not open.
	unkept []*Failure
}

// An editMode says whether an editor's changes are stored.
type editMode bool

const (
	forReal editMode = false
	// dryRun uses a read transaction, and so takes no lock. put, remove and endChange
	// then do nothing. Work that calls any other method that writes has no dry run.
	dryRun editMode = true
)

// editTx runs work with an editor, and commits the changes that work has ended. If there
// are none, nothing is stored. After the commit it reports any value that could not be
// kept, and has the database scrub any that was destroyed.
func (s *Store) editTx(ctx context.Context, mode editMode, work func(*editor) error) error {
	if mode == dryRun {
		return s.readTx(ctx, compareEnd, func(r *reader) error {
			return work(&editor{writer: &writer{reader: r}, mode: dryRun})
		})
	}
	var e *editor
	err := s.writeTx(ctx, searchLog, func(w *writer) error {
		e = &editor{writer: w, puts: map[backend.Table][]backend.Record{}, removes: map[backend.Table][]int64{}}
		if err := work(e); err != nil || len(e.entries) == 0 {
			return err
		}
		if err := e.flush(); err != nil {
			return err
		}
		if err := e.rebuildViews(); err != nil {
			return err
		}
		return w.appendToLog(e.entries...)
	})
	if err != nil {
		return err
	}
	reportLoss(ctx, e.unkept)
	if e.scrub != backend.NoScrub {
		s.scrub(ctx, e.scrub)
	}
	return nil
}

// scrub has the database remove what is left of destroyed values in its files. The write
// has been committed by then, so a failure is at most a warning.
func (s *Store) scrub(ctx context.Context, effort backend.Effort) {
	if err := s.db.Scrub(ctx, effort); err != nil && effort == backend.Asked {
		s.warn(fmt.Sprintf("what was destroyed may still be in the files of %s (%v): to finish, purge again or rotate when the store is idle", s.db, err))
	}
}

// changeNumber returns the number that the change in progress will have in the log.
func (e *editor) changeNumber() int64 { return e.AuditSeq + int64(len(e.entries)) + 1 }

// lastChangeNumber returns the number of the last change that was ended, or 0 if none was.
func (e *editor) lastChangeNumber() int64 {
	if len(e.entries) == 0 {
		return 0
	}
	return e.changeNumber() - 1
}

// endChange ends the change in progress. Its log entry gets the list of its names.
func (e *editor) endChange(entry auditlog.Entry) error {
	if e.mode == dryRun {
		return nil
	}
	err := e.names.End(e.out, e.changeNumber(), &entry)
	e.entries, e.names = append(e.entries, entry), auditlog.List{}
	return err
}

// editPages visits the records of many names, a page at a time. After each page it writes
// what visit has changed, so that the memory needed does not grow with the names.
func (e *editor) editPages(q nameQuery, visit func(first int, page []nameRecords) error) error {
	return e.eachPageOfNames(q, func(first int, page []nameRecords) error {
		if err := visit(first, page); err != nil {
			return err
		}
		return e.flush()
	})
}

// editEach visits the records of many names one by one, each with its position in the query.
func (e *editor) editEach(q nameQuery, visit func(position int, n *nameRecords) error) error {
	return e.editPages(q, func(first int, page []nameRecords) error {
		for i := range page {
			if err := visit(first+i, &page[i]); err != nil {
				return err
			}
		}
		return nil
	})
}

// flush writes the rows that have been put or removed so far.
func (e *editor) flush() error {
	// If the transaction is going to be undone for a missing phrase, writing is a waste.
	if err := e.keys.phrases.failIfWanted(); err != nil {
		return err
	}
	for _, table := range e.tables() {
		if ids := e.removes[table]; len(ids) > 0 {
			if err := e.out.Write(table).Remove(ids); err != nil {
				return err
			}
		}
		if records := e.puts[table]; len(records) > 0 {
			if err := e.out.Write(table).Put(records); err != nil {
				return err
			}
		}
	}
	clear(e.removes)
	clear(e.puts)
	return nil
}

// put gives a name a value. The value that it had becomes an earlier one, if it can be kept.
func (e *editor) put(n *nameRecords, value secret.Bytes) error {
	if e.mode == dryRun {
		return nil
	}
	old, canKeep, err := e.openOutgoing(n)
	if err != nil {
		return err
	}
	defer old.Wipe()
	if canKeep && old.Equal(value) {
		return e.putSameValue(n, value)
	}
	line := auditlog.Line{Effect: auditlog.Added, Name: n.name}
	if n.current != nil {
		line.Effect = auditlog.Replaced
	}
	if line.Earlier, err = e.keepOutgoing(n, old, canKeep); err != nil {
		return err
	}
	if err := e.sealRow(backend.Current, n.name, value, record.Stamp{Change: e.changeNumber()}); err != nil {
		return err
	}
	return e.listName(line)
}

// putSameValue logs a write of the value that the name already has. The record keeps the
// number of the change that first wrote it, and no earlier value is pushed out. If the
// record is under an older key, it moves to the active one.
func (e *editor) putSameValue(n *nameRecords, value secret.Bytes) error {
	stamp := n.current.Stamp()
	if n.current.Key != e.activeKey() {
		e.scrub = backend.Quick
		if err := e.sealRow(backend.Current, n.name, value, stamp); err != nil {
			return err
		}
	}
	return e.listName(auditlog.Line{Effect: auditlog.Confirmed, Earlier: n.earlierForLog(), Change: stamp.Change, Name: n.name})
}

// remove leaves a name with no value. The value that it had, if any, becomes an earlier
// one, if it can be kept.
func (e *editor) remove(n *nameRecords) error {
	if e.mode == dryRun {
		return nil
	}
	old, canKeep, err := e.openOutgoing(n)
	if err != nil {
		return err
	}
	defer old.Wipe()
	earlier, err := e.keepOutgoing(n, old, canKeep)
	if err != nil {
		return err
	}
	return e.removeCurrentRow(n, earlier)
}

// removeCurrentRow removes a name's current record, if it has one, and keeps no copy. It
// lists the name as removed, with the earlier values that it has from now on.
func (e *editor) removeCurrentRow(n *nameRecords, earlier auditlog.Earlier) error {
	if n.current != nil {
		e.removes[backend.Current] = append(e.removes[backend.Current], n.current.ID)
	}
	return e.listName(auditlog.Line{Effect: auditlog.Removed, Earlier: earlier, Name: n.name})
}

// openOutgoing opens the value that is about to be replaced or removed, and reports
// whether it is fit to be kept. A value that is damaged, or whose phrase is missing, is
// no error, because writing over it is how a name is repaired.
func (e *editor) openOutgoing(n *nameRecords) (value secret.Bytes, canKeep bool, err error) {
	if n.current == nil || e.Format == format1 {
		return value, false, nil
	}
	value, err = e.keys.open(backend.Current, n.current)
	if errors.Is(err, ErrAuthentication) || errors.Is(err, ErrWrongPhrase) || errors.Is(err, vaultsvc.ErrLocked) {
		if e.Keep > 0 {
			e.unkept = append(e.unkept, &Failure{n.name, err})
		}
		return value, false, nil
	}
	if err != nil {
		return value, false, err
	}
	// If an old copy were kept as the newest earlier value, it would hide the real ones.
	putBack, err := e.wasPutBack(n)
	return value, !putBack && err == nil, err
}

// wasPutBack reports whether someone has replaced the current record by an older copy.
// It believes an earlier value that shows this only if that value's tag is good.
func (e *editor) wasPutBack(n *nameRecords) (bool, error) {
	if !n.looksPutBack() {
		return false, nil
	}
	err := e.loadEarlier(n.previous())
	return err == nil && e.keys.check(backend.Earlier, n.previous()) == nil, err
}

// keepOutgoing stores the outgoing value as an earlier one, and destroys the oldest if
// the name then has too many. It returns the name's earlier values as they now are.
func (e *editor) keepOutgoing(n *nameRecords, old secret.Bytes, canKeep bool) (auditlog.Earlier, error) {
	if n.current == nil {
		return n.earlierForLog(), nil
	}
	if !canKeep || e.Keep == 0 {
		e.scrub = backend.Quick
		return n.earlierForLog(), nil
	}
	// It is encrypted again, under the active key. Under its old key, a sweep that has
	// already been through the earlier values would miss it.
	stamp := record.Stamp{Change: n.current.Stamp().Change, Until: e.changeNumber()}
	err := e.sealRow(backend.Earlier, n.name, old, stamp)
	return auditlog.Earlier{Kept: e.trimEarlier(n, e.Keep-1) + 1, Until: stamp.Until}, err
}

// trimEarlier destroys all but the newest few of a name's earlier values, and returns how
// many are left.
func (e *editor) trimEarlier(n *nameRecords, most int) (left int) {
	left = min(len(n.earlier), most)
	for _, old := range n.earlier[:len(n.earlier)-left] {
		e.removes[backend.Earlier] = append(e.removes[backend.Earlier], old.ID)
		// Nobody asked for this value to be destroyed, so the lightest scrub will do. A
		// harder one would make every Set a sixth slower.
		e.scrub = max(e.scrub, backend.Light)
	}
	return left
}

// sealRow encrypts a value under the active key, for the next flush to write.
func (e *editor) sealRow(table backend.Table, name string, value secret.Bytes, stamp record.Stamp) error {
	row, err := e.keys.seal(table, name, value, stamp)
	e.puts[table] = append(e.puts[table], row)
	return err
}

// listName adds a name to the change in progress, and marks the views that have the name
// as stale. Format 1 has no lists of names.
func (e *editor) listName(line auditlog.Line) error {
	e.markViewsOfName(line)
	// Only a forged record has an invalid name. The log never had it, so its removal needs no line.
	isForged := !line.Writes() && !isName(line.Name)
	if e.Format == format1 || isForged {
		return nil
	}
	return e.names.Add(e.out, e.changeNumber(), line)
}
