package credstore

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
)

// AuditEntry is one change to a store. It never holds a value.
type AuditEntry struct {
	// Seq counts from 1.
	Seq  int64     `json:"seq"`
	Time time.Time `json:"time"`
	// Action is init, set, rm, import, edit, cp, mv, revert, purge, keep, grant, revoke,
	// rotate, rekey, sweep, retire, restore or upgrade.
	Action string `json:"action"`
	// Name is a record's or grant's name, a phrase's fingerprint, a version such as "v3", or
	// the number of values to keep.
	Name string `json:"name,omitempty"`
	// Count is the number of records in a change of several.
	Count int `json:"count,omitempty"`
	// Detail is the prefixes and recipients that a grant gained or lost, or the
	// source and target of a copy.
	Detail string `json:"detail,omitempty"`
	// By is the writer's own word for who it is: ALKNET_ACTOR if that was set, or else
	// user@host. Entries of the first two releases have none.
	By string `json:"by,omitempty"`
}

func publicEntry(e auditlog.Entry) AuditEntry {
	return AuditEntry{Seq: e.Seq, Time: e.Time, Action: e.Action, Name: e.Name, Count: e.Count, Detail: e.Detail, By: e.By}
}

// Audit calls visit with each entry of the log, oldest first. The entries are
// authenticated only once it has returned nil. No transaction is open while
// visit runs, so it may use the store; what it logs is not visited.
func (s *Store) Audit(ctx context.Context, visit func(AuditEntry) error) error {
	log := pagedLog{ctx: ctx, db: s.db}
	err := s.view(ctx, func(r *reader) (err error) {
		log.head = r.head()
		log.uncovered, err = r.rows.Audit(r.AuditSeq)
		return err
	})
	if err != nil {
		return err
	}
	breaks, err := auditlog.Walk(ctx, log, auditlog.Head{}, log.head, func(e auditlog.Entry) error { return visit(publicEntry(e)) })
	if err != nil {
		return err
	}
	return summary(unnamed(breaks...))
}

// A pagedLog is the log as of one moment, with a transaction for each page. That
// is sound because entries are only ever added.
type pagedLog struct {
	ctx       context.Context
	db        backend.DB
	head      auditlog.Head   // at that moment
	uncovered []backend.Entry // what followed it even then
}

func (l pagedLog) Audit(after int64) (page []backend.Entry, err error) {
	if after > l.head.Seq {
		return nil, nil
	}
	err = l.db.ReadTx(l.ctx, func(r backend.Reader) (err error) {
		page, err = r.Audit(after)
		return err
	})
	page = slices.DeleteFunc(page, func(e backend.Entry) bool { return e.Seq > l.head.Seq })
	if len(page) == 0 {
		page = l.uncovered
	}
	return page, err
}

// walkLog visits each entry after last, and returns the breaks in the chain and
// the damage that visit reports. It goes past those.
func (r *reader) walkLog(last auditlog.Head, visit func(auditlog.Entry) error) ([]*Failure, error) {
	var lists []error
	breaks, err := auditlog.Walk(r.ctx, r.rows, last, r.head(), func(entry auditlog.Entry) error {
		err := visit(entry)
		if errors.Is(err, ErrAuthentication) {
			lists = append(lists, err)
			return nil
		}
		return err
	})
	return unnamed(append(breaks, lists...)...), err
}

// A logScan reads the log in several transactions. So a writer can read most of it
// before it takes the lock.
type logScan struct {
	last   auditlog.Head
	breaks []*Failure
}

// catchUp visits the entries that are new since the last call.
func (s *logScan) catchUp(r *reader, visit func(auditlog.Entry) error) error {
	if s.last.Equal(r.head()) {
		return nil
	}
	breaks, err := r.walkLog(s.last, visit)
	s.last, s.breaks = r.head(), append(s.breaks, breaks...)
	return err
}

// catchUpWhole is catchUp for work that must not go by a broken log.
func (s *logScan) catchUpWhole(r *reader, visit func(auditlog.Entry) error) error {
	if err := s.catchUp(r, visit); err != nil {
		return err
	}
	return summary(s.breaks)
}

// entries returns the numbered entries that exist, without authenticating them.
func (r *reader) entries(seqs []int64) (map[int64]auditlog.Entry, error) {
	rows, err := r.rows.Entries(distinct(seqs))
	entries := make(map[int64]auditlog.Entry, len(rows))
	for _, row := range rows {
		entry, _ := row.Entry() // Verify names an entry that is damaged
		entry.Seq = row.Seq
		entries[row.Seq] = entry
	}
	return entries, err
}
