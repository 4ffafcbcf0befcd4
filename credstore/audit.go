package credstore

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"time"

	"github.com/alknet/vault/credstore/internal/backend"
)

// AuditEntry is one change to a store. It never holds a value.
type AuditEntry struct {
	// Seq counts from 1.
	Seq  int64     `json:"seq"`
	Time time.Time `json:"time"`
	// Action is init, set, rm, import, rotate, rekey, sweep, retire or restore.
	Action string `json:"action"`
	// Name is a record's name, a phrase's fingerprint, or a version such as "v3".
	Name string `json:"name,omitempty"`
	// Count is the number of records in an import, sweep or restore.
	Count int `json:"count,omitempty"`
}

func chainHash(previous, body []byte) []byte {
	h := sha256.New()
	h.Write(previous)
	h.Write(body)
	return h.Sum(nil)
}

// commit appends entries to the audit chain, and writes the state with its new head.
func (k *keys) commit(w backend.Writer, entries ...AuditEntry) error {
	rows := make([]backend.Entry, len(entries))
	for i, entry := range entries {
		k.AuditSeq++
		entry.Seq, entry.Time = k.AuditSeq, time.Now().UTC().Truncate(time.Second)
		body, err := json.Marshal(entry)
		if err != nil {
			return err
		}
		k.AuditHead = chainHash(k.AuditHead, body)
		rows[i] = backend.Entry{Seq: entry.Seq, Body: body, Hash: k.AuditHead}
	}
	if err := w.Append(rows); err != nil {
		return err
	}
	row, err := k.stateRow()
	if err != nil {
		return err
	}
	return w.PutState(row)
}

// Audit calls visit with each entry of the log, oldest first. The entries are
// authenticated only once it has returned nil.
func (s *Store) Audit(ctx context.Context, visit func(AuditEntry) error) error {
	return s.view(ctx, func(r backend.Reader, k *keys) error {
		failures, err := k.walkAudit(ctx, r, visit)
		if err != nil {
			return err
		}
		return summary(failures)
	})
}

// walkAudit visits every entry that can be read, and returns each break in the
// chain. Only the head is authenticated; the rows' hashes say where a break is.
func (k *keys) walkAudit(ctx context.Context, r backend.Reader, visit func(AuditEntry) error) (failures []*Failure, err error) {
	fail := func(seq int64, why string) {
		failures = append(failures, &Failure{Err: damaged(fmt.Sprintf("audit entry %d", seq), why)})
	}
	var last backend.Entry
	err = eachAuditRow(ctx, r, func(row backend.Entry) error {
		var entry AuditEntry
		readable := json.Unmarshal(row.Body, &entry) == nil
		switch {
		case row.Seq < 1 || row.Seq > k.AuditSeq:
			fail(row.Seq, "the state row does not cover it")
			return nil
		case row.Seq != last.Seq+1:
			fail(last.Seq+1, "it is missing")
		case !readable || !bytes.Equal(row.Hash, chainHash(last.Hash, row.Body)):
			fail(row.Seq, "it was altered or moved")
		}
		if last = row; !readable {
			return nil
		}
		return visit(entry)
	})
	if last.Seq != k.AuditSeq {
		fail(last.Seq+1, "it is missing")
	} else if !bytes.Equal(last.Hash, k.AuditHead) {
		fail(last.Seq, "the chain up to it was rewritten")
	}
	return failures, err
}

func eachAuditRow(ctx context.Context, r backend.Reader, visit func(backend.Entry) error) error {
	for after := int64(backend.Start); ctx.Err() == nil; {
		page, err := r.Audit(after)
		if err != nil || len(page) == 0 {
			return err
		}
		for _, row := range page {
			if err := visit(row); err != nil {
				return err
			}
			after = row.Seq
		}
	}
	return ctx.Err()
}
