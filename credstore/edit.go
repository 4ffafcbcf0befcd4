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

// EditReport names what [Store.Edit] changed, in byte order.
type EditReport struct {
	Added, Replaced, Removed []string
	// Change is the edit's number in the log, or 0 if there was nothing to write.
	Change int64
}

// Edit turns the credentials before, as they were read, into after, as one change.
// It removes the names that only before has. It writes nothing, and fails with
// [ErrChanged], if a name in before now has another value or none, or if a name
// that only after has is taken. It works in either format.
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
	names := slices.Sorted(maps.Keys(both))

	var job revision
	err = s.edit(ctx, func(e *editor) error {
		job = revision{old: old, wanted: wanted}
		err := e.eachName(names, whole, func(_ int, s *nameRecords) error { return job.apply(e, s) })
		if err != nil {
			return err
		}
		job.Change = e.seq()
		return e.log(auditlog.Entry{Action: "edit", Count: len(job.Added) + len(job.Replaced) + len(job.Removed)})
	})
	if err != nil {
		return EditReport{}, err
	}
	return job.EditReport, nil
}

func (cs Credentials) byName() (map[string]secret.Bytes, error) {
	names, err := cs.normalNames()
	if err != nil {
		return nil, err
	}
	values := make(map[string]secret.Bytes, len(cs))
	for i, name := range names {
		values[name] = cs[i].Value
	}
	return values, nil
}

type revision struct {
	EditReport
	old, wanted map[string]secret.Bytes
}

func (job *revision) apply(e *editor, s *nameRecords) error {
	if err := job.requireAsRead(e.keys, s); err != nil {
		return &Failure{s.name, err}
	}
	value, stays := job.wanted[s.name]
	switch {
	case !stays:
		job.Removed = append(job.Removed, s.name)
		return e.remove(s)
	case s.current == nil:
		job.Added = append(job.Added, s.name)
	case value.Equal(job.old[s.name]):
		return nil
	default:
		job.Replaced = append(job.Replaced, s.name)
	}
	return e.put(s, value)
}

// requireAsRead compares values, since format 1 does not number its changes.
func (job *revision) requireAsRead(k *keys, s *nameRecords) error {
	old, existed := job.old[s.name]
	switch {
	case !existed && s.current == nil:
		return nil
	case !existed:
		return fmt.Errorf("%w: it has a value", ErrChanged)
	case s.current == nil:
		return fmt.Errorf("%w: it was removed", ErrChanged)
	}
	now, err := k.open(backend.Current, s.current)
	if err != nil {
		return err
	}
	defer now.Wipe()
	if !now.Equal(old) {
		return fmt.Errorf("%w since it was read", ErrChanged)
	}
	return nil
}
