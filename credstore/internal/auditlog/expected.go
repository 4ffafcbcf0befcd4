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

// An expectation is what the log says the tables must hold for one name. To save
// memory, three numbers are packed into it. The top 36 bits are the change that wrote
// the current value, or 0 if there is none. The next 14 bits are the number of earlier
// values. The last 14 bits identify the latest earlier value, or are 0 if there is
// none.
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

// mark identifies an earlier value in 14 bits, by the number of the change that
// replaced or removed it. It never returns 0.
func mark(until int64) int { return 1 + int(uint64(until)%fieldMask) }

func (x expectation) change() int64 { return int64(x >> (2 * fieldBits)) }
func (x expectation) kept() int     { return int(x >> fieldBits & fieldMask) }
func (x expectation) last() int     { return int(x & fieldMask) }

// Expected works out from the log what the tables must hold, so that they can be
// checked. Call Apply for each entry, then TickCurrent or TickEarlier for each record,
// and then Missing.
//
// It keeps a randomly keyed 64-bit hash of each name in place of the name, so that a
// million names fit in 36 MB. With that many, two names get the same hash in one run
// out of 30 million. That run reports damage that is not there, and the next run does
// not.
type Expected struct {
	seed  maphash.Seed
	names map[uint64]expectation
	only  func(name string) bool

	// A write logs as many earlier values as it finds, even if someone has put back
	// one that was destroyed. The count alone would then hide that value. These two
	// maps remember what was destroyed, and hold only the few names concerned.
	oldest  map[uint64]int64 // values written before this change were purged
	surplus map[uint64]int   // how many earlier values the log cannot account for
}

// NewExpected returns the expectation for an empty log. If only is not nil, it ignores
// the names for which only reports false.
func NewExpected(only func(name string) bool) *Expected {
	return &Expected{
		seed: maphash.MakeSeed(), names: map[uint64]expectation{}, only: only,
		oldest: map[uint64]int64{}, surplus: map[uint64]int{},
	}
}

func (e *Expected) key(name string) uint64 { return maphash.String(e.seed, name) }

// Lookup returns the change that wrote a name's current value, or 0 if it has none. It
// also reports whether any entry has listed the name.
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

// addSurplus adds n to the count of a name's earlier values that the log cannot
// account for. A negative n means that values have been dropped. The oldest go first,
// and those are the ones that were put back.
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

// TickCurrent notes that a current record was found. It returns an error if the log
// says that the name should have another value, or none.
func (e *Expected) TickCurrent(r *record.Record) error {
	key := e.key(r.Name)
	x := e.names[key]
	if x.change() == 0 {
		return damage.To("the record", "the log says that the name has no value, so it was revived")
	}
	e.names[key] = expect(0, x.kept(), x.last())
	if got := r.Stamp().Change; got != x.change() {
		return damage.To("the record", fmt.Sprintf("it is from change %d, but the log says that the value is from change %d, so it was put back", got, x.change()))
	}
	return nil
}

var errRevived = damage.To("its history", "it has a value that was purged or pushed out; to clear this failure, destroy the name's earlier values")

// TickEarlier notes that an earlier value was found. It returns an error if the log
// says that this value should be gone, or if the name's earlier values have all been
// seen and the latest was not among them.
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
		delete(e.surplus, key) // report the name only once
		return errRevived
	}
	if x.kept() == 1 && last != 0 {
		return damage.To("its history", "it lacks the last earlier value, so it was put back; to clear this failure, write the name again or destroy its earlier values")
	}
	return nil
}

// Missing calls report for each name that should have a current or earlier value which
// was not found. It has only the hashes of the names, so it reads the log again to
// find them.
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
				report(line.Name, damage.To("the record", fmt.Sprintf("change %d wrote it and no later change removed it, so it was deleted", x.change())))
			case x.kept() > 0:
				report(line.Name, damage.To("its history", "an earlier value was deleted; to clear this failure, write the name again or destroy its earlier values"))
			}
		})
	})
	return err
}
