package credstore

import (
	"context"
	"fmt"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/secret"
)

// Set stores up to 16 MiB under a name. In format 2, the value that it replaces
// is kept as an earlier one, unless that is damaged or its phrase is missing.
//
// As with every write, the change is durable once Set returns nil. After a lost
// connection it may or may not have happened, and can be repeated.
func (s *Store) Set(ctx context.Context, name string, value []byte) error {
	return s.set(ctx, name, value, func(*keys, *nameRecords) error { return nil })
}

// Absent is the change of a name that has no value.
const Absent int64 = 0

// SetIf is [Store.Set] that fails with [ErrChanged] unless the name is still at a
// change from [Store.GetWithChange], or is still [Absent]. Only the latter works
// in format 1.
func (s *Store) SetIf(ctx context.Context, name string, value []byte, change int64) error {
	return s.set(ctx, name, value, func(k *keys, s *nameRecords) error {
		switch {
		case change == Absent && s.current == nil:
			return nil
		case change == Absent:
			return &Failure{s.name, fmt.Errorf("%w: it has a value", ErrChanged)}
		case k.state.Format == format1:
			return ErrNeedsUpgrade
		case s.current == nil || s.current.Stamp().Change != change:
			return &Failure{s.name, fmt.Errorf("%w since change %d", ErrChanged, change)}
		}
		return nil
	})
}

func (s *Store) set(ctx context.Context, name string, value []byte, allow func(*keys, *nameRecords) error) error {
	name, err := NormalizeName(name)
	if err != nil {
		return err
	}
	return s.edit(ctx, func(e *editor) error {
		records, err := e.readName(name, whole)
		if err != nil {
			return err
		}
		if err := allow(e.keys, records); err != nil {
			return err
		}
		if err := e.put(records, secret.Take(value)); err != nil {
			return err
		}
		return e.log(auditlog.Entry{Action: "set", Name: name})
	})
}
