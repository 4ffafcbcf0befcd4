package credstore

import (
	"context"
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
	// Name is what the action was done to: a record's or grant's name, a phrase's
	// fingerprint, or a key version such as "v3". For keep it is the number of values.
	Name string `json:"name,omitempty"`
	// Count is the number of records, for an action that can change several.
	Count int `json:"count,omitempty"`
	// Detail is the prefixes and recipients that a grant gained or lost, or the
	// source and target of a copy.
	Detail string `json:"detail,omitempty"`
	// By is the name that the writer gave for itself: ALKNET_ACTOR if that was set, or
	// else user@host. It is empty in entries that the first two releases wrote.
	By string `json:"by,omitempty"`
}

func publicEntry(e auditlog.Entry) AuditEntry {
	return AuditEntry{Seq: e.Seq, Time: e.Time, Action: e.Action, Name: e.Name, Count: e.Count, Detail: e.Detail, By: e.By}
}

// Audit calls visit with each entry of the log, oldest first. The entries are known to be
// authentic only once Audit has returned nil.
//
// No transaction is open while visit runs, so visit may use the store. Entries that are
// added after Audit has begun are not visited.
func (s *Store) Audit(ctx context.Context, visit func(AuditEntry) error) error {
	log := pagedLog{ctx: ctx, db: s.db}
	err := s.readTx(ctx, compareEnd, func(r *reader) (err error) {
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

// A pagedLog reads the log as it was at one moment, though it uses a new transaction for
// each page. That works because entries are only ever added.
type pagedLog struct {
	ctx context.Context
	db  backend.DB
	// head is the end of the log at that moment, as the state row gave it.
	head auditlog.Head
	// uncovered has the entries that came after head even then, which is a sign of damage.
	uncovered []backend.Entry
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
