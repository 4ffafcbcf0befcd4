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

// Status is a store's state, with the number of values that are under each key.
type Status struct {
	State
	// Records counts the current values, and Stale those that are not under the active key.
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
	// Fingerprint is empty for damaged records that name a phrase which the store never had.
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

// Unfinished returns the kind of rotation that still needs a [Store.Sweep], or "" if none does.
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

// NextVersion returns the key version that a rotation should move to if the user names
// none. While a sweep is unfinished, that is the active version, so that a second run
// finishes the first. Otherwise it is the next higher one.
func (s Status) NextVersion() uint32 {
	if s.Unfinished() != "" {
		return s.KeyVersion
	}
	return s.KeyVersion + 1
}

// Status counts the values. It opens none of them, so use [Store.Verify] to find damage.
func (s *Store) Status(ctx context.Context) (status Status, err error) {
	err = s.readTx(ctx, searchLog, func(r *reader) error {
		status, err = r.allowedStatus()
		return err
	})
	return status, err
}

// PeekStatus counts the values without any phrase, for monitoring. Unlike [Store.Status],
// it cannot tell if the state has been altered.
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

// allowedStatus returns as much of the status as the database allows. A PostgreSQL role may
// have rights only to the tables of format 1, and it then gets no count of earlier values.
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

// askForNeededPhrases gets the phrases that any value is under. It comes before work that
// reads every value, and that cannot start again when a phrase turns out to be missing.
func (r *reader) askForNeededPhrases() error {
	var needed []string
	if len(r.livePhrases()) > 1 { // counting is slow, and a single phrase is at hand already
		status, err := r.status()
		if err != nil {
			return err
		}
		needed = status.NeededPhrases()
	}
	return r.keys.phrases.askNowFor(needed)
}
