package credstore

import (
	"cmp"
	"math"
	"slices"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
)

// A slot is what the tables hold for one name.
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

// readNames returns a slot for each of the names, which are distinct.
func (k *keys) readNames(r backend.Reader, names []string, readEarlier depth) ([]nameRecords, error) {
	found := make([]nameRecords, len(names))
	byName := make(map[string]*nameRecords, len(names))
	for i, name := range names {
		found[i].name = name
		byName[name] = &found[i]
	}
	current, err := r.Lookup(names)
	if err != nil {
		return nil, err
	}
	for i := range current {
		if s := byName[current[i].Name]; s != nil {
			s.current = &current[i]
		}
	}
	if k.Format == format1 {
		return found, nil
	}
	earlier, err := readEarlier(r.Read(backend.Earlier), names)
	slices.SortFunc(earlier, func(a, b backend.Record) int { return cmp.Compare(place(&a), place(&b)) })
	for _, record := range earlier {
		if s := byName[record.Name]; s != nil {
			s.earlier = append(s.earlier, record)
		}
	}
	return found, err
}

// place orders earlier values. One whose stamp is unreadable could be the last, and
// is taken for it, so that a revert fails and does not go past it.
func place(r *backend.Record) int64 { return cmp.Or(spanOf(r).until, math.MaxInt64) }

func (k *keys) readName(r backend.Reader, name string, readEarlier depth) (*nameRecords, error) {
	found, err := k.readNames(r, []string{name}, readEarlier)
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

func (s *nameRecords) past() past {
	if s.previous() == nil {
		return past{}
	}
	return past{len(s.earlier), spanOf(s.previous()).until}
}

// outOfDate reports whether an earlier value outlasted the current one, which
// must then be an old copy put back.
func (s *nameRecords) outOfDate() bool {
	return s.previous() != nil && spanOf(s.previous()).until > spanOf(s.current).change
}

// findEarlier returns the last earlier value that matches, or nil.
func (s *nameRecords) findEarlier(match func(span) bool) *backend.Record {
	for i := range slices.Backward(s.earlier) {
		if match(spanOf(&s.earlier[i])) {
			return &s.earlier[i]
		}
	}
	return nil
}

// valueAt opens the value that a whole slot had as of a change.
func (k *keys) valueAt(s *nameRecords, change int64) (value secret.Bytes, err error) {
	earlier := s.findEarlier(func(p span) bool { return p.change <= change && change < p.until })
	switch {
	case earlier != nil:
		value, err = k.open(backend.Earlier, earlier)
	case s.current != nil && 0 < change && change <= k.AuditSeq && spanOf(s.current).change <= change:
		value, err = k.open(backend.Current, s.current)
	default:
		err = notKept("it had no value as of change %d, or that is no longer kept", change)
	}
	if err != nil {
		return secret.Bytes{}, &Failure{s.name, err}
	}
	return value, nil
}
