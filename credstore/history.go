package credstore

import (
	"context"
	"slices"
	"time"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
)

// Revision is a change to a name, as the audit log has it.
type Revision struct {
	// Change is the change's number, which is the Seq of its [AuditEntry].
	Change int64     `json:"change"`
	Time   time.Time `json:"time"`
	Action string    `json:"action"`
	By     string    `json:"by,omitempty"`
}

func revisionOf(e auditlog.Entry) Revision { return Revision{e.Seq, e.Time, e.Action, e.By} }

// readHistory reads the records of one name, and requires a format that keeps earlier values.
func (r *reader) readHistory(name string, lookUp currentLookup) (*nameRecords, error) {
	if err := r.requireFormat2(); err != nil {
		return nil, err
	}
	return r.readName(name, lookUp)
}

// History returns the changes to a name, newest first, as far back as its values are kept.
// Like [Store.List], it opens no record, and so it does not notice damage.
func (s *Store) History(ctx context.Context, name string) (history []Revision, err error) {
	if name, err = NormalizeName(name); err != nil {
		return nil, err
	}
	err = s.readTx(ctx, compareEnd, func(r *reader) error {
		n, err := r.readHistory(name, withoutEnvelopes)
		if err != nil {
			return err
		}
		if !n.hasAny() {
			return &Failure{n.name, ErrNotFound}
		}
		var changes []int64
		for _, record := range n.earlier {
			changes = append(changes, record.Stamp().Change, record.Stamp().Until)
		}
		if n.current != nil {
			changes = append(changes, n.current.Stamp().Change)
		}
		entries, err := r.readEntries(changes)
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

// GetAt returns the value that a name had just after a change, for the caller to wipe. If
// it had none, or if that value is no longer kept, the error is [ErrNotFound].
func (s *Store) GetAt(ctx context.Context, name string, change int64) (value secret.Bytes, err error) {
	if name, err = NormalizeName(name); err != nil {
		return value, err
	}
	err = s.readTx(ctx, compareEnd, func(r *reader) error {
		n, err := r.readHistory(name, withEnvelopes)
		if err != nil {
			return err
		}
		found, err := n.asOf(change, r.AuditSeq)
		if err != nil {
			return err
		}
		if err := r.loadEarlier(found); err != nil {
			return err
		}
		value, err = n.open(r.keys, found)
		return err
	})
	return value, err
}

// GetWithChange returns a value as [Store.Get] does, and also the number of the change that
// wrote it, which [Store.SetIf] takes. A rotation does not alter that number.
func (s *Store) GetWithChange(ctx context.Context, name string) (value secret.Bytes, change int64, err error) {
	if name, err = NormalizeName(name); err != nil {
		return value, 0, err
	}
	err = s.readTx(ctx, compareEnd, func(r *reader) error {
		n, err := r.readHistory(name, withEnvelopes)
		if err != nil {
			return err
		}
		if n.current == nil {
			return &Failure{n.name, ErrNotFound}
		}
		if value, err = n.open(r.keys, n.current); err != nil {
			return err
		}
		change = n.current.Stamp().Change
		return nil
	})
	return value, change, err
}

// DescribeOptions are the settings of [Store.Describe].
type DescribeOptions struct {
	Prefix string
	// Deleted lists the removed names that still have an earlier value, in place of
	// the names that have a current one.
	Deleted bool
}

// Description is a name, its value's size, and its last change.
type Description struct {
	Name string `json:"name"`
	// Size is in bytes, or -1 if the record is too damaged to tell.
	Size int `json:"size"`
	Revision
}

// Describe lists names as [Store.List] does, each with its size and its last change. It
// needs format 2.
func (s *Store) Describe(ctx context.Context, o DescribeOptions) (list []Description, err error) {
	table, lookUp := backend.Current, withEnvelopes
	if o.Deleted {
		table, lookUp = backend.Earlier, withoutEnvelopes
	}
	err = s.readTx(ctx, compareEnd, func(r *reader) error {
		if err := r.requireFormat2(); err != nil {
			return err
		}
		names, err := listNames(r.rows.Read(table), o.Prefix)
		if err != nil {
			return err
		}
		list = nil
		return r.eachPageOfNames(nameQuery{names: names, lookUp: lookUp, pageSize: smallPage}, func(_ int, page []nameRecords) error {
			list, err = appendDescriptions(list, r, page, o.Deleted)
			return err
		})
	})
	return list, err
}

// appendDescriptions describes a page of names. Of their earlier values, it reads only
// those whose size it must give.
func appendDescriptions(list []Description, r *reader, page []nameRecords, deleted bool) ([]Description, error) {
	var records []*backend.Record
	var changes []int64
	for _, n := range page {
		switch {
		case !deleted && n.current != nil:
			records, changes = append(records, n.current), append(changes, n.current.Stamp().Change)
		case deleted && n.current == nil && n.previous() != nil:
			records, changes = append(records, n.previous()), append(changes, n.previous().Stamp().Until)
		}
	}
	if err := r.loadEarlier(records...); err != nil {
		return nil, err
	}
	entries, err := r.readEntries(changes)
	for i, record := range records {
		list = append(list, Description{record.Name, record.Size(), revisionOf(entries[changes[i]])})
	}
	return list, err
}
