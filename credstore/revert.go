package credstore

import (
	"context"
	"errors"
	"slices"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
)

// Previous asks [Store.Revert] for the last value before the current one.
const Previous int64 = 0

// Revert stores the value that a name had as of a change, or its [Previous] one,
// as a new change. It revives a removed name. It returns the change that it went
// back to; if that value is no longer kept, the error is [ErrNotFound].
func (s *Store) Revert(ctx context.Context, name string, to int64) (restored int64, err error) {
	if name, err = NormalizeName(name); err != nil {
		return 0, err
	}
	report, err := s.RevertWith(ctx, RevertOptions{Name: name, To: to})
	return report.To, err
}

// RevertChange undoes one whole change, such as an import, as a new change, and
// returns the number of names. It undoes all or nothing: the error is [ErrChanged]
// if one of the names has changed since, and [ErrNotFound] if a value is gone.
func (s *Store) RevertChange(ctx context.Context, change int64) (count int, err error) {
	report, err := s.revert(ctx, false, func() revertRule { return &changeRule{change: change} })
	return len(report.Names), err
}

// RevertOptions say what [Store.RevertWith] is to revert: a Name, or a Change, or
// else the names under Prefix. With only To, that is every name.
type RevertOptions struct {
	Name   string
	Change int64
	Prefix string
	// To is the change to go back to. Only a Name may go to its [Previous] value.
	To int64
	// DryRun only reads, and reports what would be done.
	DryRun bool
}

// RevertReport is what [Store.RevertWith] did.
type RevertReport struct {
	// Names are those whose value is now another, in byte order.
	Names []ChangedName
	// To is the change that was gone back to, or 0 if a change was undone.
	To int64
}

// RevertWith is [Store.Revert] or [Store.RevertChange], or makes every name under a
// prefix as it was at a change. That is one new change, or none if all are so
// already. It is all or nothing: the error is [ErrNotFound] if a value is gone, if
// the change is from before the store's upgrade, or if no name ever had the prefix.
func (s *Store) RevertWith(ctx context.Context, o RevertOptions) (RevertReport, error) {
	switch {
	case o.Name != "" && o.Change == 0 && o.Prefix == "":
		name, err := NormalizeName(o.Name)
		if err != nil {
			return RevertReport{}, err
		}
		return s.revert(ctx, o.DryRun, func() revertRule { return &nameRule{name: name, to: o.To} })
	case o.Change != 0 && o.Name+o.Prefix == "" && o.To == 0:
		return s.revert(ctx, o.DryRun, func() revertRule { return &changeRule{change: o.Change} })
	case o.To != 0 && o.Name == "" && o.Change == 0:
		return s.revert(ctx, o.DryRun, func() revertRule { return newPrefixRule(o.Prefix, o.To) })
	}
	return RevertReport{}, errors.New("revert a name, or a change, or a prefix to a change")
}

// A revertRule says what one kind of revert does.
type revertRule interface {
	// names returns the names to revert. It is called again in a later transaction,
	// and then reads only the log's new entries.
	names(*reader) ([]string, error)
	// pick returns the record whose value a name is to have, or nil for none.
	pick(*reader, *nameRecords) (*backend.Record, error)
	// entry completes the report, and returns what to log.
	entry(*RevertReport) auditlog.Entry
}

func (s *Store) revert(ctx context.Context, dryRun bool, newRule func() revertRule) (RevertReport, error) {
	var job reverter
	// The log is read first, so that other writers do not wait for that.
	err := s.view(ctx, func(r *reader) error {
		job = reverter{rule: newRule()}
		if err := r.requireFormat2(); err != nil {
			return err
		}
		if dryRun {
			return job.run(r, nil)
		}
		_, err := job.rule.names(r)
		return err
	})
	if err == nil && !dryRun {
		err = s.edit(ctx, func(e *editor) error { return job.run(e.reader, e) })
	}
	if err != nil {
		return RevertReport{}, err
	}
	return job.report, nil
}

type reverter struct {
	rule   revertRule
	report RevertReport
}

// run writes nothing if e is nil.
func (job *reverter) run(r *reader, e *editor) error {
	job.report = RevertReport{}
	names, err := job.rule.names(r)
	if err != nil {
		return err
	}
	for page := range slices.Chunk(names, valuesAtOnce) {
		if err := job.revertPage(r, e, page); err != nil {
			return err
		}
	}
	sortNames(job.report.Names)
	entry := job.rule.entry(&job.report)
	// As with Set, writing one name's own value again is logged.
	if e == nil || len(job.report.Names) == 0 && entry.Name == "" {
		return nil
	}
	return e.log(entry)
}

func (job *reverter) revertPage(r *reader, e *editor, names []string) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	found, err := r.readNames(names, whole)
	if err != nil {
		return err
	}
	picked := make([]*backend.Record, len(found))
	for i := range found {
		if picked[i], err = job.rule.pick(r, &found[i]); err != nil {
			return err
		}
	}
	if err := r.loadEarlier(picked...); err != nil {
		return err
	}
	for i := range found {
		if err := job.revertName(r, e, &found[i], picked[i]); err != nil {
			return err
		}
	}
	if e == nil {
		return nil
	}
	return e.flush()
}

func (job *reverter) revertName(r *reader, e *editor, s *nameRecords, picked *backend.Record) error {
	if picked == nil {
		return job.remove(e, s)
	}
	value, err := s.open(r.keys, picked)
	if err != nil {
		return err
	}
	defer value.Wipe()
	_, isOneName := job.rule.(*nameRule)
	switch {
	case s.current == nil:
		job.report.Names = append(job.report.Names, ChangedName{s.name, Added})
	case !s.has(r.keys, value):
		job.report.Names = append(job.report.Names, ChangedName{s.name, Replaced})
	case !isOneName:
		return nil
	}
	if e == nil {
		return nil
	}
	return e.put(s, value)
}

func (job *reverter) remove(e *editor, s *nameRecords) error {
	job.report.Names = append(job.report.Names, ChangedName{s.name, Removed})
	if e == nil {
		return nil
	}
	return e.remove(s)
}

// has reports whether the current value is sound, and is this one.
func (s *nameRecords) has(k *keys, value secret.Bytes) bool {
	current, err := k.open(backend.Current, s.current)
	defer current.Wipe()
	return err == nil && !s.outOfDate() && current.Equal(value)
}
