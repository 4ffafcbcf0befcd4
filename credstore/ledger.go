package credstore

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"strconv"

	"github.com/alknet/vault/credstore/internal/backend"
)

// An expectation is what the log says of a name, packed to be small: in 36 bits the
// change that wrote its value, or 0 for none; in 14 the number of its earlier
// values; and in 14 a mark of the last of those, or 0 for none.
type expectation uint64

const (
	fieldBits = 14
	fieldMask = 1<<fieldBits - 1
)

func expect(change int64, kept, last int) expectation {
	if kept == 0 {
		last = 0
	}
	return expectation(change)<<(2*fieldBits) | expectation(kept&fieldMask)<<fieldBits | expectation(last)
}

// mark stands for the change that ended an earlier value.
func mark(until int64) int { return 1 + int(uint64(until)%fieldMask) }

func (x expectation) change() int64  { return int64(x >> (2 * fieldBits)) }
func (x expectation) kept() int      { return int(x >> fieldBits & fieldMask) }
func (x expectation) last() int      { return int(x & fieldMask) }
func (x expectation) hasValue() bool { return x.change() != 0 }

// A ledger is what the log says the tables must hold.
//
// It has names by a randomly keyed hash, so that a million fit in 36 MB. Among so
// many, one run in 30 million confuses two, and reports damage that the next does not.
type ledger struct {
	seed  maphash.Seed
	names map[uint64]expectation
	only  func(name string) bool // if not nil, the names of interest
}

func newLedger() *ledger { return &ledger{seed: maphash.MakeSeed(), names: map[uint64]expectation{}} }

func (l *ledger) key(name string) uint64 { return maphash.String(l.seed, name) }

func (l *ledger) lookup(name string) (x expectation, logged bool) {
	x, logged = l.names[l.key(name)]
	return x, logged
}

// read goes through the whole log, and returns its breaks and its length.
func (l *ledger) read(ctx context.Context, r backend.Reader, state *stateBody) (failures []*Failure, entries int, err error) {
	var lists []*Failure
	failures, err = state.walkAudit(ctx, r, backend.Entry{}, func(entry logEntry) error {
		entries++
		if state.Format == format1 {
			return nil
		}
		if entry.Action == "keep" {
			n, _ := strconv.Atoi(entry.Name)
			l.trim(n)
		}
		err := entry.eachTouch(r, func(t touch) { l.apply(entry.Seq, t) })
		if failure, ok := errors.AsType[*Failure](err); ok {
			lists = append(lists, failure)
			return nil
		}
		return err
	})
	return append(failures, lists...), entries, err
}

func (l *ledger) apply(seq int64, t touch) {
	if l.only != nil && !l.only(t.name) {
		return
	}
	key := l.key(t.name)
	change := seq
	switch t.effect {
	case confirmed:
		change = t.change
	case removed:
		change = 0
	case untouched:
		change = l.names[key].change()
	}
	l.names[key] = expect(change, t.kept, mark(t.until))
}

func (l *ledger) trim(n int) {
	for key, x := range l.names {
		if x.kept() > n {
			l.names[key] = expect(x.change(), n, x.last())
		}
	}
}

// tick crosses a record off, and says if the log has something else for its name.
func (l *ledger) tick(table backend.Table, r *backend.Record) error {
	key := l.key(r.Name)
	x := l.names[key]
	if table == backend.Earlier {
		if x.kept() == 0 {
			return damaged("its history", "it has a value that was purged or pushed out; purge removes them all")
		}
		last := x.last()
		if last == mark(spanOf(r).until) {
			last = 0
		}
		l.names[key] = expect(x.change(), x.kept()-1, last)
		if x.kept() == 1 && last != 0 {
			return damaged("its history", "it lacks the last earlier value, so it was put back; set or purge settles that")
		}
		return nil
	}
	if !x.hasValue() {
		return damaged("the record", "the log has it as removed, so it was revived")
	}
	l.names[key] = expect(0, x.kept(), x.last())
	if got := spanOf(r).change; got != x.change() {
		return damaged("the record", fmt.Sprintf("it is from change %d and the log has change %d, so it was put back", got, x.change()))
	}
	return nil
}

// missing names what was never crossed off. That takes a second reading of the log.
func (l *ledger) missing(ctx context.Context, r backend.Reader, state *stateBody) (failures []*Failure, err error) {
	for key, x := range l.names {
		if x == 0 {
			delete(l.names, key)
		}
	}
	if len(l.names) == 0 {
		return nil, nil
	}
	_, err = state.walkAudit(ctx, r, backend.Entry{}, func(entry logEntry) error {
		return entry.eachTouch(r, func(t touch) {
			x, _ := l.lookup(t.name)
			delete(l.names, l.key(t.name))
			switch {
			case x.hasValue():
				failures = append(failures, &Failure{t.name, damaged("the record", fmt.Sprintf("change %d wrote it and none removed it, so it was deleted", x.change()))})
			case x.kept() > 0:
				failures = append(failures, &Failure{t.name, damaged("its history", "an earlier value was deleted; set or purge settles that")})
			}
		})
	})
	return failures, err
}
