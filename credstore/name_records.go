package credstore

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/record"
	"github.com/alknet/vault/secret"
)

// A nameRecords is what the tables hold for one name.
type nameRecords struct {
	name    string
	current *backend.Record  // or nil
	earlier []backend.Record // oldest first, and with no envelope until it is loaded
}

// valuesAtOnce is how many names to read at a time where their values may be large.
const valuesAtOnce = 100

// How much of the current records readNames is to read.
type depth func(backend.TableReader, []string) ([]backend.Record, error)

var (
	stubs depth = backend.TableReader.Stubs
	whole depth = backend.TableReader.Lookup
)

// readNames returns the records of each of the names, which are distinct.
func (r *reader) readNames(names []string, readCurrent depth) ([]nameRecords, error) {
	found := make([]nameRecords, len(names))
	byName := make(map[string]*nameRecords, len(names))
	for i, name := range names {
		found[i].name = name
		byName[name] = &found[i]
	}
	current, err := readCurrent(r.rows, names)
	if err != nil {
		return nil, err
	}
	for i := range current {
		if s := byName[current[i].Name]; s != nil {
			s.current = &current[i]
		}
	}
	if r.Format == format1 {
		return found, nil
	}
	earlier, err := r.rows.Read(backend.Earlier).Stubs(names)
	slices.SortFunc(earlier, func(a, b backend.Record) int { return cmp.Compare(place(&a), place(&b)) })
	for _, value := range earlier {
		if s := byName[value.Name]; s != nil {
			s.earlier = append(s.earlier, value)
		}
	}
	return found, err
}

// place orders earlier values. One whose stamp is unreadable could be the last, and
// is taken for it, so that a revert fails and does not go past it.
func place(r *backend.Record) int64 { return cmp.Or(r.Stamp().Until, math.MaxInt64) }

func (r *reader) readName(name string, readCurrent depth) (*nameRecords, error) {
	found, err := r.readNames([]string{name}, readCurrent)
	if err != nil {
		return nil, err
	}
	return &found[0], nil
}

// previous returns the last earlier value, or nil.
func (s *nameRecords) previous() *backend.Record {
	if len(s.earlier) == 0 {
		return nil
	}
	return &s.earlier[len(s.earlier)-1]
}

func (s *nameRecords) inShort() auditlog.Earlier {
	if s.previous() == nil {
		return auditlog.Earlier{}
	}
	return auditlog.Earlier{Kept: len(s.earlier), Until: s.previous().Stamp().Until}
}

// outOfDate reports whether an earlier value outlasted the current one, which
// must then be an old copy put back.
func (s *nameRecords) outOfDate() bool {
	return s.previous() != nil && s.previous().Stamp().Until > s.current.Stamp().Change
}

// findEarlier returns the last earlier value that matches, or nil.
func (s *nameRecords) findEarlier(match func(record.Stamp) bool) *backend.Record {
	for i := range slices.Backward(s.earlier) {
		if match(s.earlier[i].Stamp()) {
			return &s.earlier[i]
		}
	}
	return nil
}

// asOf returns the record of the value that a name had as of a change.
func (s *nameRecords) asOf(change, lastChange int64) (*backend.Record, error) {
	if earlier := s.findEarlier(func(p record.Stamp) bool { return p.Change <= change && change < p.Until }); earlier != nil {
		return earlier, nil
	}
	if s.current != nil && 0 < change && change <= lastChange && s.current.Stamp().Change <= change {
		return s.current, nil
	}
	return nil, &Failure{s.name, notKept("it had no value as of change %d, or that is no longer kept", change)}
}

// loadEarlier gives earlier values their envelopes. It passes over nil, and over a
// record that has one.
func (r *reader) loadEarlier(records ...*backend.Record) error {
	byID := map[int64]*backend.Record{}
	for _, stub := range records {
		if stub != nil && stub.Envelope == nil && stub.Stamp().Until != 0 {
			byID[stub.ID] = stub
		}
	}
	loaded, err := r.rows.Read(backend.Earlier).Load(slices.Collect(maps.Keys(byID)))
	for _, l := range loaded {
		byID[l.ID].Envelope = l.Envelope
	}
	return err
}

// open opens one of the name's records, which must have its envelope.
func (s *nameRecords) open(k *keys, r *backend.Record) (secret.Bytes, error) {
	table := backend.Earlier
	if r == s.current {
		table = backend.Current
	}
	value, err := k.open(table, r)
	if err != nil {
		return secret.Bytes{}, &Failure{s.name, err}
	}
	return value, nil
}
