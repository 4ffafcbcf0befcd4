package credstore

import (
	"cmp"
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
	earlier []backend.Record // oldest first
}

// How much of the earlier values readNames is to read.
type depth func(backend.TableReader, []string) ([]backend.Record, error)

var (
	stubs depth = backend.TableReader.Stubs
	whole depth = backend.TableReader.Lookup
)

// readNames returns the records of each of the names, which are distinct.
func (r *reader) readNames(names []string, readEarlier depth) ([]nameRecords, error) {
	found := make([]nameRecords, len(names))
	byName := make(map[string]*nameRecords, len(names))
	for i, name := range names {
		found[i].name = name
		byName[name] = &found[i]
	}
	current, err := r.rows.Lookup(names)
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
	earlier, err := readEarlier(r.rows.Read(backend.Earlier), names)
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

func (r *reader) readName(name string, readEarlier depth) (*nameRecords, error) {
	found, err := r.readNames([]string{name}, readEarlier)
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

// valueAt opens the value that a name had as of a change. Its records must be whole.
func (k *keys) valueAt(s *nameRecords, change int64) (value secret.Bytes, err error) {
	earlier := s.findEarlier(func(p record.Stamp) bool { return p.Change <= change && change < p.Until })
	switch {
	case earlier != nil:
		value, err = k.open(backend.Earlier, earlier)
	case s.current != nil && 0 < change && change <= k.state.AuditSeq && s.current.Stamp().Change <= change:
		value, err = k.open(backend.Current, s.current)
	default:
		err = notKept("it had no value as of change %d, or that is no longer kept", change)
	}
	if err != nil {
		return secret.Bytes{}, &Failure{s.name, err}
	}
	return value, nil
}
