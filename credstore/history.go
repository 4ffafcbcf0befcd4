package credstore

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
)

// Revision is a change to a name, as the audit log has it.
type Revision struct {
	// Change is the entry's Seq.
	Change int64     `json:"change"`
	Time   time.Time `json:"time"`
	Action string    `json:"action"`
	By     string    `json:"by,omitempty"`
}

func revisionOf(e auditlog.Entry) Revision { return Revision{e.Seq, e.Time, e.Action, e.By} }

type notKeptError string

func (e notKeptError) Error() string { return string(e) }
func (notKeptError) Unwrap() error   { return ErrNotFound }

// notKept is an [ErrNotFound] for a name that may well exist.
func notKept(format string, args ...any) error { return notKeptError(fmt.Sprintf(format, args...)) }

// viewName reads one name of a format 2 store.
func (s *Store) viewName(ctx context.Context, name string, readCurrent depth, read func(*reader, *nameRecords) error) error {
	name, err := NormalizeName(name)
	if err != nil {
		return err
	}
	return s.view(ctx, func(r *reader) error {
		if err := r.requireFormat2(); err != nil {
			return err
		}
		records, err := r.readName(name, readCurrent)
		if err != nil {
			return err
		}
		return read(r, records)
	})
}

// History returns the changes that wrote or ended a name's kept values, newest
// first. Like [Store.List], it opens nothing.
func (s *Store) History(ctx context.Context, name string) (history []Revision, err error) {
	err = s.viewName(ctx, name, stubs, func(r *reader, s *nameRecords) error {
		if !s.hasAny() {
			return &Failure{s.name, ErrNotFound}
		}
		var changes []int64
		for _, record := range s.earlier {
			changes = append(changes, record.Stamp().Change, record.Stamp().Until)
		}
		if s.current != nil {
			changes = append(changes, s.current.Stamp().Change)
		}
		entries, err := r.entries(changes)
		history = nil
		for _, change := range slices.Backward(distinct(changes)) {
			if entry, logged := entries[change]; logged {
				history = append(history, revisionOf(entry))
			}
		}
		return err
	})
	return history, err
}

// GetAt returns the value that a name had as of a change. If it had none, or that
// is no longer kept, the error is [ErrNotFound].
func (s *Store) GetAt(ctx context.Context, name string, change int64) (value secret.Bytes, err error) {
	err = s.viewName(ctx, name, whole, func(r *reader, s *nameRecords) error {
		found, err := s.asOf(change, r.AuditSeq)
		if err != nil {
			return err
		}
		if err := r.loadEarlier(found); err != nil {
			return err
		}
		value, err = s.open(r.keys, found)
		return err
	})
	return value, err
}

// GetWithChange is [Store.Get] that also returns the change that wrote the value,
// for [Store.SetIf]. Rotation leaves that as it is.
func (s *Store) GetWithChange(ctx context.Context, name string) (value secret.Bytes, change int64, err error) {
	err = s.viewName(ctx, name, whole, func(r *reader, s *nameRecords) (err error) {
		if s.current == nil {
			return &Failure{s.name, ErrNotFound}
		}
		if value, err = s.open(r.keys, s.current); err != nil {
			return err
		}
		change = s.current.Stamp().Change
		return nil
	})
	return value, change, err
}

// DescribeOptions are the settings of [Store.Describe].
type DescribeOptions struct {
	Prefix string
	// Deleted lists the removed names that can be revived, in place of the others.
	Deleted bool
}

// Description is a name, its value's size, and its last change.
type Description struct {
	Name string `json:"name"`
	// Size is in bytes, or -1 if the record is too damaged to tell.
	Size int `json:"size"`
	Revision
}

// Describe is [Store.List] with details, and needs format 2.
func (s *Store) Describe(ctx context.Context, o DescribeOptions) (list []Description, err error) {
	table, readCurrent := backend.Current, whole
	if o.Deleted {
		table, readCurrent = backend.Earlier, stubs
	}
	err = s.view(ctx, func(r *reader) error {
		if err := r.requireFormat2(); err != nil {
			return err
		}
		names, err := listNames(r.rows.Read(table), o.Prefix)
		if err != nil {
			return err
		}
		list = nil
		for page := range slices.Chunk(names, valuesAtOnce) {
			found, err := r.readNames(page, readCurrent)
			if err != nil {
				return err
			}
			if list, err = appendDescriptions(list, r, found, o.Deleted); err != nil {
				return err
			}
		}
		return nil
	})
	return list, err
}

// appendDescriptions reads only the values that it measures.
func appendDescriptions(list []Description, r *reader, found []nameRecords, deleted bool) ([]Description, error) {
	var records []*backend.Record
	var changes []int64
	for _, s := range found {
		switch {
		case !deleted && s.current != nil:
			records, changes = append(records, s.current), append(changes, s.current.Stamp().Change)
		case deleted && s.current == nil && s.previous() != nil:
			records, changes = append(records, s.previous()), append(changes, s.previous().Stamp().Until)
		}
	}
	if err := r.loadEarlier(records...); err != nil {
		return nil, err
	}
	entries, err := r.entries(changes)
	for i, record := range records {
		list = append(list, Description{record.Name, record.Size(), revisionOf(entries[changes[i]])})
	}
	return list, err
}
