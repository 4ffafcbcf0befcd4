package auditlog

import (
	"cmp"
	"context"
	"fmt"
	"hash/maphash"
	"strconv"

	"github.com/alknet/vault/credstore/internal/damage"
	"github.com/alknet/vault/credstore/internal/record"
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

func (x expectation) change() int64 { return int64(x >> (2 * fieldBits)) }
func (x expectation) kept() int     { return int(x >> fieldBits & fieldMask) }
func (x expectation) last() int     { return int(x & fieldMask) }

// Expected is what the entries so far say that the tables must hold.
//
// It has names by a randomly keyed hash, so that a million fit in 36 MB. Among so
// many, one run in 30 million confuses two, and reports damage that the next does not.
type Expected struct {
	seed  maphash.Seed
	names map[uint64]expectation
	only  func(name string) bool

	// A write lists the earlier values that it finds, revived or not. So these two
	// remember what was destroyed, for the few names that they concern.
	oldest  map[uint64]int64 // the first change whose value outlasted the name's last purge
	surplus map[uint64]int   // how many of its earlier values no change kept
}

// NewExpected returns what an empty log says. Unless only is nil, it takes note
// of just the names that satisfy that.
func NewExpected(only func(name string) bool) *Expected {
	return &Expected{
		seed: maphash.MakeSeed(), names: map[uint64]expectation{}, only: only,
		oldest: map[uint64]int64{}, surplus: map[uint64]int{},
	}
}

func (e *Expected) key(name string) uint64 { return maphash.String(e.seed, name) }

// Lookup returns the change that wrote a name's value, or 0 if it has none, and
// whether the log has ever had the name.
func (e *Expected) Lookup(name string) (change int64, logged bool) {
	x, logged := e.names[e.key(name)]
	return x.change(), logged
}

// Apply takes the next entry into account.
func (e *Expected) Apply(source Source, entry Entry) error {
	if entry.Action == Keep {
		n, _ := strconv.Atoi(entry.Name)
		e.trim(n)
	}
	return entry.EachLine(source, func(line Line) { e.applyLine(entry.Seq, line) })
}

func (e *Expected) applyLine(seq int64, line Line) {
	if e.only != nil && !e.only(line.Name) {
		return
	}
	key := e.key(line.Name)
	before, change := e.names[key], seq
	switch line.Effect {
	case Confirmed:
		change = line.Change
		if e.oldest[key] > change { // the value was written again on purpose
			e.oldest[key] = change
		}
	case Removed:
		change = 0
	case Untouched:
		change = before.change()
		e.oldest[key] = cmp.Or(change, seq)
	}
	allowed := before.kept()
	if line.Until == seq {
		allowed++
	}
	e.addSurplus(key, line.Kept-allowed)
	e.names[key] = expect(change, line.Kept, mark(line.Until))
}

// addSurplus takes a negative n for values that have gone, which are the oldest.
func (e *Expected) addSurplus(key uint64, n int) {
	if n > 0 || len(e.surplus) > 0 && e.surplus[key] > 0 {
		e.surplus[key] = max(e.surplus[key]+n, 0)
	}
}

func (e *Expected) trim(n int) {
	for key, x := range e.names {
		if x.kept() > n {
			e.names[key] = expect(x.change(), n, x.last())
			e.addSurplus(key, n-x.kept())
		}
	}
}

// TickCurrent crosses a record off, and says if the log has something else for its name.
func (e *Expected) TickCurrent(r *record.Record) error {
	key := e.key(r.Name)
	x := e.names[key]
	if x.change() == 0 {
		return damage.To("the record", "the log has it as removed, so it was revived")
	}
	e.names[key] = expect(0, x.kept(), x.last())
	if got := r.Stamp().Change; got != x.change() {
		return damage.To("the record", fmt.Sprintf("it is from change %d and the log has change %d, so it was put back", got, x.change()))
	}
	return nil
}

var errRevived = damage.To("its history", "it has a value that was purged or pushed out; only purge settles that")

// TickEarlier is [Expected.TickCurrent] for an earlier value.
func (e *Expected) TickEarlier(r *record.Record) error {
	key := e.key(r.Name)
	x := e.names[key]
	if x.kept() == 0 {
		return errRevived
	}
	last := x.last()
	if last == mark(r.Stamp().Until) {
		last = 0
	}
	e.names[key] = expect(x.change(), x.kept()-1, last)
	if r.Stamp().Change < e.oldest[key] || x.kept() == 1 && e.surplus[key] > 0 {
		delete(e.surplus, key) // it is named once
		return errRevived
	}
	if x.kept() == 1 && last != 0 {
		return damage.To("its history", "it lacks the last earlier value, so it was put back; set or purge settles that")
	}
	return nil
}

// Missing reports each name that was never crossed off. To find the names, it
// reads the log again.
func (e *Expected) Missing(ctx context.Context, source Source, head Head, report func(name string, err error)) error {
	for key, x := range e.names {
		if x == 0 {
			delete(e.names, key)
		}
	}
	if len(e.names) == 0 {
		return nil
	}
	_, err := Walk(ctx, source, Head{}, head, func(entry Entry) error {
		return entry.EachLine(source, func(line Line) {
			x := e.names[e.key(line.Name)]
			delete(e.names, e.key(line.Name))
			switch {
			case x.change() != 0:
				report(line.Name, damage.To("the record", fmt.Sprintf("change %d wrote it and none removed it, so it was deleted", x.change())))
			case x.kept() > 0:
				report(line.Name, damage.To("its history", "an earlier value was deleted; set or purge settles that"))
			}
		})
	})
	return err
}
