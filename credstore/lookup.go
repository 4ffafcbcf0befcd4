package credstore

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/record"
	"github.com/alknet/vault/secret"
)

// nameRecords is what the tables hold for one name. None of it is authentic until a
// record has been opened.
type nameRecords struct {
	name string
	// current is nil if the name has no value.
	current *backend.Record
	// earlier has the earlier values, oldest first. They lack their envelopes, which
	// may be large, until loadEarlier is called.
	earlier []backend.Record
}

// A currentLookup reads the current records of some names.
type currentLookup func(backend.TableReader, []string) ([]backend.Record, error)

var (
	withEnvelopes    currentLookup = backend.TableReader.Lookup
	withoutEnvelopes currentLookup = backend.TableReader.Stubs
)

// smallPage is how many names to read at a time where all of their values, which may be
// large, are in memory together.
const smallPage = 100

// A nameQuery says which names to read, and how.
type nameQuery struct {
	names  []string // with no name twice
	lookUp currentLookup
	// pageSize is how many names to read at a time. The default is backend.PageRows.
	pageSize int
	// isUnused, unless it is nil, reports that the name at a position is known to have
	// no records. It is then not looked up.
	isUnused func(position int) bool
}

// eachPageOfNames reads the records of many names, a page at a time and in the query's
// order. It also gives visit the position in the query of the page's first name.
func (r *reader) eachPageOfNames(q nameQuery, visit func(first int, page []nameRecords) error) error {
	first := 0
	for names := range slices.Chunk(q.names, cmp.Or(q.pageSize, backend.PageRows)) {
		if err := r.ctx.Err(); err != nil {
			return err
		}
		page := make([]nameRecords, len(names))
		wanted := make([]*nameRecords, 0, len(names))
		for i, name := range names {
			page[i].name = name
			if q.isUnused == nil || !q.isUnused(first+i) {
				wanted = append(wanted, &page[i])
			}
		}
		if err := r.fillIn(wanted, q.lookUp); err != nil {
			return err
		}
		if err := visit(first, page); err != nil {
			return err
		}
		first += len(names)
	}
	return nil
}

// readName reads the records of one name.
func (r *reader) readName(name string, lookUp currentLookup) (*nameRecords, error) {
	n := &nameRecords{name: name}
	return n, r.fillIn([]*nameRecords{n}, lookUp)
}

// fillIn reads the records for entries that have only their names so far.
func (r *reader) fillIn(wanted []*nameRecords, lookUp currentLookup) error {
	names, byName := make([]string, len(wanted)), make(map[string]*nameRecords, len(wanted))
	for i, n := range wanted {
		names[i], byName[n.name] = n.name, n
	}
	current, err := lookUp(r.rows, names)
	if err != nil {
		return err
	}
	for i := range current {
		if n := byName[current[i].Name]; n != nil {
			n.current = &current[i]
		}
	}
	if r.Format == format1 {
		return nil
	}
	earlier, err := r.rows.Read(backend.Earlier).Stubs(names)
	slices.SortFunc(earlier, func(a, b backend.Record) int { return cmp.Compare(endOf(&a), endOf(&b)) })
	for _, value := range earlier {
		if n := byName[value.Name]; n != nil {
			n.earlier = append(n.earlier, value)
		}
	}
	return err
}

// endOf returns the change that ended an earlier value. If the record is too damaged to
// say, it could be the newest, and so it is sorted as that. A revert then fails on it,
// and does not pass over it to an older value.
func endOf(earlier *backend.Record) int64 { return cmp.Or(earlier.Stamp().Until, math.MaxInt64) }

// loadEarlier reads the envelopes of earlier values. It passes over nil, a current
// record, and a record that has its envelope already.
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

// eachPageOfTable visits every record of a table, a page at a time.
func (r *reader) eachPageOfTable(table backend.Table, visit func([]backend.Record) error) error {
	for after := int64(backend.Start); r.ctx.Err() == nil; {
		page, err := r.rows.Read(table).Records(after, nil, backend.PageRows)
		if err != nil || len(page) == 0 {
			return err
		}
		if err := visit(page); err != nil {
			return err
		}
		after = page[len(page)-1].ID
	}
	return r.ctx.Err()
}

func (n *nameRecords) hasAny() bool { return n.current != nil || len(n.earlier) > 0 }

// previous returns the newest of the earlier values, or nil if there is none.
func (n *nameRecords) previous() *backend.Record {
	if len(n.earlier) == 0 {
		return nil
	}
	return &n.earlier[len(n.earlier)-1]
}

// earlierForLog describes the earlier values as a line of the log does.
func (n *nameRecords) earlierForLog() auditlog.Earlier {
	if n.previous() == nil {
		return auditlog.Earlier{}
	}
	return auditlog.Earlier{Kept: len(n.earlier), Until: n.previous().Stamp().Until}
}

// looksPutBack reports whether an earlier value ended after the current one was written.
// That happens only if someone has replaced the current record by an older copy.
func (n *nameRecords) looksPutBack() bool {
	return n.previous() != nil && n.previous().Stamp().Until > n.current.Stamp().Change
}

// findEarlier returns the newest earlier value whose stamp matches, or nil.
func (n *nameRecords) findEarlier(match func(record.Stamp) bool) *backend.Record {
	for i := range slices.Backward(n.earlier) {
		if match(n.earlier[i].Stamp()) {
			return &n.earlier[i]
		}
	}
	return nil
}

// asOf returns the record of the value that the name had just after a change.
func (n *nameRecords) asOf(change, endOfLog int64) (*backend.Record, error) {
	if earlier := n.findEarlier(func(s record.Stamp) bool { return s.Change <= change && change < s.Until }); earlier != nil {
		return earlier, nil
	}
	isInLog := 0 < change && change <= endOfLog
	if isInLog && n.current != nil && n.current.Stamp().Change <= change {
		return n.current, nil
	}
	return nil, &Failure{n.name, notFoundf("it had no value as of change %d, or that is no longer kept", change)}
}

// open returns the value of one of the name's records, which must have its envelope.
func (n *nameRecords) open(k *keys, r *backend.Record) (secret.Bytes, error) {
	table := backend.Earlier
	if r == n.current {
		table = backend.Current
	}
	value, err := k.open(table, r)
	if err != nil {
		return secret.Bytes{}, &Failure{n.name, err}
	}
	return value, nil
}

func compareNames(a, b backend.Record) int { return strings.Compare(a.Name, b.Name) }

// distinct returns the items in order, with each only once.
func distinct[T cmp.Ordered](items []T) []T {
	return slices.Compact(slices.Sorted(slices.Values(items)))
}
