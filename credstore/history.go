package credstore

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
)

// Revision is a change to a name, as the audit log has it.
type Revision struct {
	// Change is the entry's Seq.
	Change int64     `json:"change"`
	Time   time.Time `json:"time"`
	Action string    `json:"action"`
}

type notKeptError string

func (e notKeptError) Error() string { return string(e) }
func (notKeptError) Unwrap() error   { return ErrNotFound }

// notKept is an [ErrNotFound] for a name that may well exist.
func notKept(format string, args ...any) error { return notKeptError(fmt.Sprintf(format, args...)) }

// viewName reads one name of a format 2 store.
func (s *Store) viewName(ctx context.Context, name string, readEarlier depth, read func(*reader, *nameRecords) error) error {
	name, err := NormalizeName(name)
	if err != nil {
		return err
	}
	return s.view(ctx, func(r *reader) error {
		if err := r.requireFormat2(); err != nil {
			return err
		}
		records, err := r.readName(name, readEarlier)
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
		revisions, err := r.revisions(changes)
		for _, change := range slices.Backward(distinct(changes)) {
			if revision, logged := revisions[change]; logged {
				history = append(history, revision)
			}
		}
		return err
	})
	return history, err
}

func (r *reader) revisions(changes []int64) (map[int64]Revision, error) {
	rows, err := r.rows.Entries(distinct(changes))
	revisions := make(map[int64]Revision, len(rows))
	for _, row := range rows {
		entry, _ := row.Entry() // Verify names an entry that is damaged
		revisions[row.Seq] = Revision{row.Seq, entry.Time, entry.Action}
	}
	return revisions, err
}

// GetAt returns the value that a name had as of a change. If it had none, or that
// is no longer kept, the error is [ErrNotFound].
func (s *Store) GetAt(ctx context.Context, name string, change int64) (value secret.Bytes, err error) {
	err = s.viewName(ctx, name, whole, func(r *reader, s *nameRecords) (err error) {
		value, err = r.keys.valueAt(s, change)
		return err
	})
	return value, err
}

// GetWithChange is [Store.Get] that also returns the change that wrote the value,
// for [Store.SetIf]. Rotation leaves that as it is.
func (s *Store) GetWithChange(ctx context.Context, name string) (value secret.Bytes, change int64, err error) {
	err = s.viewName(ctx, name, stubs, func(r *reader, s *nameRecords) (err error) {
		if s.current == nil {
			return &Failure{s.name, ErrNotFound}
		}
		if value, err = r.keys.open(backend.Current, s.current); err != nil {
			return &Failure{s.name, err}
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
	table, readEarlier := backend.Current, stubs
	if o.Deleted {
		table, readEarlier = backend.Earlier, whole
	}
	err = s.view(ctx, func(r *reader) error {
		if err := r.requireFormat2(); err != nil {
			return err
		}
		names, err := listNames(r.rows.Read(table), o.Prefix)
		if err != nil {
			return err
		}
		// Few names at a time, since their values are read to be measured.
		for page := range slices.Chunk(names, 200) {
			found, err := r.readNames(page, readEarlier)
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

func appendDescriptions(list []Description, r *reader, found []nameRecords, deleted bool) ([]Description, error) {
	start := len(list)
	var changes []int64
	for _, s := range found {
		switch {
		case !deleted && s.current != nil:
			list = append(list, Description{Name: s.name, Size: s.current.Size()})
			changes = append(changes, s.current.Stamp().Change)
		case deleted && s.current == nil && s.previous() != nil:
			list = append(list, Description{Name: s.name, Size: s.previous().Size()})
			changes = append(changes, s.previous().Stamp().Until)
		}
	}
	revisions, err := r.revisions(changes)
	for i, change := range changes {
		list[start+i].Revision = revisions[change]
	}
	return list, err
}
