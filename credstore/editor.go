package credstore

import (
	"context"
	"errors"
	"slices"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/record"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// An editor makes the changes of one transaction. Every write of a value goes
// through it, so that the tables, the views and the log always agree.
type editor struct {
	*writer

	puts     map[backend.Table][]backend.Record
	removes  map[backend.Table][]int64
	names    auditlog.List // of the change in progress
	entries  []auditlog.Entry
	renewals map[string]bool // the grants whose views are due, and whether each may grow
	// scrub is what is due once some value is gone for good.
	scrub backend.Effort
	// absent is the phrases that the views are to be made without.
	absent []string
	lost   []*Failure // values that were to be kept, and did not open
}

// edit runs a transaction, and commits the changes that work has logged.
func (s *Store) edit(ctx context.Context, work func(*editor) error) error {
	var e *editor
	err := s.update(ctx, func(w *writer) error {
		e = &editor{writer: w, puts: map[backend.Table][]backend.Record{}, removes: map[backend.Table][]int64{}}
		if err := work(e); err != nil || len(e.entries) == 0 {
			return err
		}
		if err := e.flush(); err != nil {
			return err
		}
		if err := e.writeViews(); err != nil {
			return err
		}
		return w.commit(e.entries...)
	})
	if err != nil {
		return err
	}
	reportLoss(ctx, e.lost)
	if e.scrub != backend.NoScrub {
		s.scrub(ctx, e.scrub)
	}
	return nil
}

// seq is the number of the change in progress.
func (e *editor) seq() int64 { return e.AuditSeq + int64(len(e.entries)) + 1 }

// log ends the change in progress.
func (e *editor) log(entry auditlog.Entry) error {
	err := e.names.End(e.w, e.seq(), &entry)
	e.entries, e.names = append(e.entries, entry), auditlog.List{}
	return err
}

// eachName visits the records of distinct names, with their places among them. It
// reads and writes a page at a time.
func (e *editor) eachName(names []string, readCurrent depth, visit func(int, *nameRecords) error) error {
	done := 0
	for page := range slices.Chunk(names, backend.PageRows) {
		if err := e.ctx.Err(); err != nil {
			return err
		}
		found, err := e.readNames(page, readCurrent)
		if err != nil {
			return err
		}
		for i := range found {
			if err := visit(done+i, &found[i]); err != nil {
				return err
			}
		}
		if err := e.flush(); err != nil {
			return err
		}
		done += len(page)
	}
	return nil
}

func (e *editor) flush() error {
	if err := e.keys.phrases.lacking(); err != nil {
		return err
	}
	for _, table := range e.tables() {
		if ids := e.removes[table]; len(ids) > 0 {
			if err := e.w.Write(table).Remove(ids); err != nil {
				return err
			}
		}
		if records := e.puts[table]; len(records) > 0 {
			if err := e.w.Write(table).Put(records); err != nil {
				return err
			}
		}
	}
	clear(e.removes)
	clear(e.puts)
	return nil
}

// list adds a name to the change in progress.
func (e *editor) list(line auditlog.Line) error {
	e.renewCovering(line)
	// Only a damaged record has a name that no store accepts, and it has no history.
	if e.Format == format1 || !line.Writes() && !isName(line.Name) {
		return nil
	}
	return e.names.Add(e.w, e.seq(), line)
}

// put makes value a name's current one.
func (e *editor) put(s *nameRecords, value secret.Bytes) error {
	old, sound, err := e.outgoing(s)
	if err != nil {
		return err
	}
	defer old.Wipe()
	if sound && old.Equal(value) {
		return e.confirm(s, value)
	}
	line := auditlog.Line{Effect: auditlog.Added, Name: s.name}
	if s.current != nil {
		line.Effect = auditlog.Replaced
	}
	if line.Earlier, err = e.keep(s, old, sound); err != nil {
		return err
	}
	if err := e.store(backend.Current, s.name, value, record.Stamp{Change: e.seq()}); err != nil {
		return err
	}
	return e.list(line)
}

// confirm logs a value that is there already. It keeps its change, and pushes nothing out.
func (e *editor) confirm(s *nameRecords, value secret.Bytes) error {
	was := s.current.Stamp()
	if s.current.Key != e.activeKey() {
		e.scrub = backend.Quick
		if err := e.store(backend.Current, s.name, value, was); err != nil {
			return err
		}
	}
	return e.list(auditlog.Line{Effect: auditlog.Confirmed, Earlier: s.inShort(), Change: was.Change, Name: s.name})
}

// remove leaves a name with no current value. It need not have had one.
func (e *editor) remove(s *nameRecords) error {
	old, sound, err := e.outgoing(s)
	if err != nil {
		return err
	}
	defer old.Wipe()
	kept, err := e.keep(s, old, sound)
	if err != nil {
		return err
	}
	e.discard(s)
	return e.list(auditlog.Line{Effect: auditlog.Removed, Earlier: kept, Name: s.name})
}

func (e *editor) discard(s *nameRecords) {
	if s.current != nil {
		e.removes[backend.Current] = append(e.removes[backend.Current], s.current.ID)
	}
}

// outgoing opens the value that is about to go, and reports whether it is sound. If
// it is damaged or its phrase is missing, the write goes ahead without it, since
// that is how a name is repaired.
func (e *editor) outgoing(s *nameRecords) (value secret.Bytes, sound bool, err error) {
	if s.current == nil || e.Format == format1 {
		return value, false, nil
	}
	value, err = e.keys.open(backend.Current, s.current)
	if errors.Is(err, ErrAuthentication) || errors.Is(err, ErrWrongPhrase) || errors.Is(err, vaultsvc.ErrLocked) {
		if e.Keep > 0 {
			e.lost = append(e.lost, &Failure{s.name, err})
		}
		return value, false, nil
	}
	if err != nil {
		return value, false, err
	}
	// An old copy that was put back is no earlier value: it would hide the real ones.
	putBack, err := e.wasPutBack(s)
	return value, !putBack && err == nil, err
}

// wasPutBack is outOfDate, on the word of an earlier value that is authentic.
func (e *editor) wasPutBack(s *nameRecords) (bool, error) {
	if !s.outOfDate() {
		return false, nil
	}
	err := e.loadEarlier(s.previous())
	return err == nil && e.keys.check(backend.Earlier, s.previous()) == nil, err
}

// keep makes the outgoing value an earlier one if it can, and returns what the
// name then has of those.
func (e *editor) keep(s *nameRecords, old secret.Bytes, sound bool) (auditlog.Earlier, error) {
	if s.current == nil {
		return s.inShort(), nil
	}
	if !sound || e.Keep == 0 {
		e.scrub = backend.Quick
		return s.inShort(), nil
	}
	// It goes under the active key, so that no sweep has already passed it by.
	err := e.store(backend.Earlier, s.name, old, record.Stamp{Change: s.current.Stamp().Change, Until: e.seq()})
	return auditlog.Earlier{Kept: e.trim(s, e.Keep-1) + 1, Until: e.seq()}, err
}

// trim destroys all but a name's last n earlier values, and counts those left.
func (e *editor) trim(s *nameRecords, n int) (kept int) {
	kept = min(len(s.earlier), n)
	for _, old := range s.earlier[:len(s.earlier)-kept] {
		e.removes[backend.Earlier] = append(e.removes[backend.Earlier], old.ID)
		// Rewriting the file would cost every set a sixth more, for a value that merely got old.
		e.scrub = max(e.scrub, backend.Light)
	}
	return kept
}

func (e *editor) store(table backend.Table, name string, value secret.Bytes, s record.Stamp) error {
	sealed, err := e.keys.seal(table, name, value, s)
	e.puts[table] = append(e.puts[table], sealed)
	return err
}
