package credstore

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/record"
)

// Status is a store's keys, and how its records are spread over them.
type Status struct {
	State
	// Records counts all records, and Stale those not under the active key.
	Records, Stale int
	// Keys has an element for each key in use, oldest first.
	Keys []KeyCount
	// Earlier, EarlierStale and EarlierKeys are the same for earlier values. They
	// are zero for a PostgreSQL role that may not read those.
	Earlier, EarlierStale int
	EarlierKeys           []KeyCount
	// Checkpoint is the end of the audit log.
	Checkpoint Checkpoint
}

// KeyCount is the number of records under one phrase and key version.
type KeyCount struct {
	// Fingerprint is empty if damaged records name a phrase that never was.
	Fingerprint string
	KeyVersion  uint32
	Records     int
}

func (s Status) allKeys() []KeyCount { return slices.Concat(s.Keys, s.EarlierKeys) }

// NeededPhrases returns the fingerprints of the phrases that values are under. It
// leaves out retired ones, whose values count as damaged.
func (s Status) NeededPhrases() (fingerprints []string) {
	keys := s.allKeys()
	for _, phrase := range s.Phrases {
		if !phrase.Retired && slices.ContainsFunc(keys, func(c KeyCount) bool { return c.Fingerprint == phrase.Fingerprint }) {
			fingerprints = append(fingerprints, phrase.Fingerprint)
		}
	}
	return fingerprints
}

// Unfinished returns the change that still needs a [Store.Sweep], or "".
func (s Status) Unfinished() Change {
	onOldPhrase := func(c KeyCount) bool { return c.Fingerprint != s.Fingerprint() }
	switch {
	case slices.ContainsFunc(s.allKeys(), onOldPhrase) && len(s.Phrases) > 1:
		return NewPhrase
	case s.Pending == "" && s.Stale+s.EarlierStale > 0:
		return NewVersion
	}
	return s.Pending
}

// NextVersion returns the key version for a rotation that names none: the active
// one while a sweep is unfinished, and otherwise the one after it.
func (s Status) NextVersion() uint32 {
	if s.Unfinished() != "" {
		return s.KeyVersion
	}
	return s.KeyVersion + 1
}

// Status counts the records. It opens none of them; [Store.Verify] does.
func (s *Store) Status(ctx context.Context) (status Status, err error) {
	err = s.viewCompared(ctx, func(r *reader, _ *comparison) error {
		status, err = r.allowedStatus()
		return err
	})
	return status, err
}

// PeekStatus is [Store.Status] with no phrase, for monitoring. Nothing authenticates its result.
func PeekStatus(ctx context.Context, b *Backend) (status Status, err error) {
	err = backend.Unwrap(b).ReadTx(ctx, func(rows backend.Reader) error {
		row, err := rows.State()
		if err != nil {
			return err
		}
		body, err := parseState(row)
		if err != nil {
			return err
		}
		r := reader{stateBody: &body, ctx: ctx, rows: rows}
		status, err = r.allowedStatus()
		return err
	})
	return status, err
}

// allowedStatus gives a role that was granted just the tables of format 1 the rest.
func (r *reader) allowedStatus() (Status, error) {
	status, err := r.status()
	if errors.Is(err, errEarlierDenied) {
		return status, nil
	}
	return status, err
}

var errEarlierDenied = errors.New("the earlier values cannot be read")

func (r *reader) status() (status Status, err error) {
	status = Status{State: r.State, Checkpoint: r.checkpoint()}
	status.Keys, status.Records, status.Stale, err = r.count(backend.Current)
	if err != nil || r.Format == format1 {
		return status, err
	}
	status.EarlierKeys, status.Earlier, status.EarlierStale, err = r.count(backend.Earlier)
	if errors.Is(err, backend.ErrDenied) {
		err = fmt.Errorf("%w: %w", errEarlierDenied, err)
	}
	return status, err
}

func (r *reader) count(table backend.Table) (byKey []KeyCount, all, stale int, err error) {
	counts, err := r.rows.Read(table).Counts()
	for _, key := range slices.SortedFunc(maps.Keys(counts), record.CompareKeys) {
		n := counts[key]
		phrase, _ := r.phrase(key.Generation)
		byKey = append(byKey, KeyCount{phrase.Fingerprint, uint32(key.Version), n})
		all += n
		if key != r.activeKey() {
			stale += n
		}
	}
	return byKey, all, stale, err
}

// Progress is told how many records are done out of how many, from the
// goroutine that called the operation. It may be nil. A sweep that shares its
// work with another ends short of the total.
//
// Except in a sweep it runs inside the operation's transaction, so it must not
// use the store: a write would wait for its own caller, and on PostgreSQL any
// call could wait for its caller's connection.
type Progress func(done, total int)

// A meter feeds a Progress.
type meter struct {
	progress    Progress
	done, total int
}

func (m *meter) add(n int) {
	m.done += n
	if m.progress != nil {
		m.progress(m.done, max(m.done, m.total))
	}
}
