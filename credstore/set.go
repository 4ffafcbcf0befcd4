package credstore

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
)

// Set stores a value of up to 16 MiB under a name. In format 2, the value that it replaces
// is kept as an earlier one. It is not kept if it is the same as the new value, if it is
// damaged or its phrase is missing, or if it is an old copy that someone has put back.
//
// As with every write, the change is on the disk once Set returns nil. After
// [ErrOutcomeUnknown], the change may or may not have been made. Setting the same value
// again does no harm, unless someone else has set the name in between.
func (s *Store) Set(ctx context.Context, name string, value []byte) error {
	return s.set(ctx, name, value, func(*reader, *nameRecords) error { return nil })
}

// Absent stands in the place of a change's number for a name that has no value.
const Absent int64 = 0

// SetIf stores a value as [Store.Set] does, but only if nobody has changed the name since
// it was read. Pass the change that [Store.GetWithChange] returned, or [Absent] to require
// that the name has no value. Otherwise it fails with [ErrChanged]. In format 1, only
// Absent works.
func (s *Store) SetIf(ctx context.Context, name string, value []byte, change int64) error {
	return s.set(ctx, name, value, func(r *reader, n *nameRecords) error {
		switch {
		case change == Absent && n.current == nil:
			return nil
		case change == Absent:
			return &Failure{n.name, fmt.Errorf("%w: it has a value", ErrChanged)}
		case r.Format == format1:
			return ErrNeedsUpgrade
		case n.current == nil || n.current.Stamp().Change != change:
			return &Failure{n.name, fmt.Errorf("%w since change %d", ErrChanged, change)}
		}
		return nil
	})
}

// set stores one value, unless allow returns an error for the name's records.
func (s *Store) set(ctx context.Context, name string, value []byte, allow func(*reader, *nameRecords) error) error {
	name, err := NormalizeName(name)
	if err != nil {
		return err
	}
	return s.editTx(ctx, forReal, func(e *editor) error {
		n, err := e.readName(name, withEnvelopes)
		if err != nil {
			return err
		}
		if err := allow(e.reader, n); err != nil {
			return err
		}
		// Take only wraps the bytes, and put does not wipe them.
		if err := e.put(n, secret.Take(value)); err != nil {
			return err
		}
		return e.endChange(auditlog.Entry{Action: "set", Name: name})
	})
}

// EditReport names what [Store.Edit] changed, in byte order.
type EditReport struct {
	Added, Replaced, Removed []string
	// Change is the edit's number in the log, or 0 if there was nothing to write.
	Change int64
}

// Edit sets and removes several names as one change, if nobody has changed them since they
// were read. Pass the credentials as they were read in before, and as they should be in
// after. A name that is only in before is removed.
//
// It writes nothing, and fails with [ErrChanged], if a name in before now has another
// value or none, or if a name that is only in after now has a value. It works in either
// format.
func (s *Store) Edit(ctx context.Context, before, after Credentials) (EditReport, error) {
	old, err := before.byName()
	if err != nil {
		return EditReport{}, err
	}
	wanted, err := after.byName()
	if err != nil {
		return EditReport{}, err
	}
	if maps.EqualFunc(old, wanted, secret.Bytes.Equal) {
		return EditReport{}, nil
	}
	both := maps.Clone(old)
	maps.Copy(both, wanted)
	query := nameQuery{names: slices.Sorted(maps.Keys(both)), lookUp: withEnvelopes}

	var job batchEdit
	err = s.editTx(ctx, forReal, func(e *editor) error {
		job = batchEdit{old: old, wanted: wanted}
		err := e.editEach(query, func(_ int, n *nameRecords) error { return job.apply(e, n) })
		if err != nil {
			return err
		}
		job.Change = e.changeNumber()
		return e.endChange(auditlog.Entry{Action: "edit", Count: len(job.Added) + len(job.Replaced) + len(job.Removed)})
	})
	if err != nil {
		return EditReport{}, err
	}
	return job.EditReport, nil
}

// A batchEdit is one attempt at a call to Edit.
type batchEdit struct {
	EditReport
	old, wanted map[string]secret.Bytes
}

func (job *batchEdit) apply(e *editor, n *nameRecords) error {
	if err := job.requireAsRead(e.keys, n); err != nil {
		return &Failure{n.name, err}
	}
	value, stays := job.wanted[n.name]
	switch {
	case !stays:
		job.Removed = append(job.Removed, n.name)
		return e.remove(n)
	case n.current == nil:
		job.Added = append(job.Added, n.name)
	case value.Equal(job.old[n.name]):
		return nil
	default:
		job.Replaced = append(job.Replaced, n.name)
	}
	return e.put(n, value)
}

// requireAsRead fails unless a name is still as the caller read it. It compares the values
// themselves, because a record of format 1 does not say which change wrote it.
func (job *batchEdit) requireAsRead(k *keys, n *nameRecords) error {
	old, existed := job.old[n.name]
	switch {
	case !existed && n.current == nil:
		return nil
	case !existed:
		return fmt.Errorf("%w: it has a value", ErrChanged)
	case n.current == nil:
		return fmt.Errorf("%w: it was removed", ErrChanged)
	}
	now, err := k.open(backend.Current, n.current)
	if err != nil {
		return err
	}
	defer now.Wipe()
	if !now.Equal(old) {
		return fmt.Errorf("%w since it was read", ErrChanged)
	}
	return nil
}
