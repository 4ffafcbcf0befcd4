package credstore

import (
	"context"
	"errors"
	"fmt"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
)

const maxSweepFailures = 1000

// errKeyMoved restarts a sweep whose key is no longer the active one.
var errKeyMoved = errors.New("another key was activated")

// SweepReport is what [Store.Sweep] did.
type SweepReport struct {
	// Moved counts the records that this call re-encrypted.
	Moved int
	// Remaining counts those that it could not open, and left as they were.
	Remaining int
	// EarlierMoved and EarlierRemaining are the same for earlier values.
	EarlierMoved, EarlierRemaining int
	// Failures names the first 1,000 that remain, of both kinds.
	Failures []*Failure
	// Fingerprint and KeyVersion name the key that the sweep ended under. It
	// follows any activation that happens while it runs.
	Fingerprint string
	KeyVersion  uint32
}

// Sweep re-encrypts every value, current or earlier, that is not under the active
// key, then scrubs the old ciphertext as far as the backend can.
//
// It works in batches of bounded size, never overwrites a concurrent write, and
// may be stopped and repeated. Several nodes that sweep at once share the work.
// It goes past a record that does not open, and then ends with an error that wraps
// [ErrIncomplete] and the cause.
func (s *Store) Sweep(ctx context.Context, progress Progress) (SweepReport, error) {
	job := &sweeper{Store: s, meter: meter{progress: progress}}
	for {
		if err := job.run(ctx); !errors.Is(err, errKeyMoved) {
			return job.report, err
		}
	}
}

type sweeper struct {
	*Store
	target backend.Key
	format int
	report SweepReport
	meter  meter
}

// overtaken reports whether the store's key or format has changed since the sweep began.
func (job *sweeper) overtaken(s State) bool {
	return s.activeKey() != job.target || s.Format != job.format
}

func (job *sweeper) run(ctx context.Context) error {
	var state State
	err := job.view(ctx, func(r *reader) error {
		state = r.State
		job.target, job.format = r.activeKey(), r.Format
		job.report.Fingerprint, job.report.KeyVersion = r.Fingerprint(), r.KeyVersion
		if job.meter.progress == nil {
			return nil
		}
		status, err := r.status()
		job.meter.total = job.meter.done + status.Stale + status.EarlierStale
		return err
	})
	if err != nil {
		return err
	}
	job.report.Remaining, job.report.EarlierRemaining, job.report.Failures = 0, 0, nil
	for _, table := range state.tables() {
		if err := job.moveAll(ctx, table); err != nil {
			return err
		}
	}
	var incomplete error
	if len(job.report.Failures) > 0 {
		incomplete = fmt.Errorf("%w: %w", ErrIncomplete, summary(job.report.Failures))
	}
	if job.report.Moved+job.report.EarlierMoved == 0 && (state.Pending == "" || incomplete != nil) {
		return incomplete
	}
	// The change stays pending until the scrub is done, so that a rerun redoes it.
	if err := job.db.Scrub(ctx, backend.Thorough); err != nil {
		return errors.Join(incomplete, fmt.Errorf("records were moved, but their old ciphertext may remain until a sweep finishes: %w", err))
	}
	if err := job.finish(ctx, state.Pending); err != nil {
		return err
	}
	return incomplete
}

// finish logs the sweep and, if nothing is stale, clears the change that was pending.
func (job *sweeper) finish(ctx context.Context, pending Change) error {
	return job.update(ctx, func(w *writer) error {
		if job.overtaken(w.State) {
			return errKeyMoved
		}
		clearedByAnother := pending != "" && w.Pending == ""
		if !clearedByAnother {
			if err := job.clearPending(w); err != nil {
				return err
			}
		}
		return w.commit(auditlog.Entry{Action: "sweep", Count: job.report.Moved})
	})
}

func (job *sweeper) clearPending(w *writer) error {
	for _, table := range w.tables() {
		stale, err := w.rows.Read(table).Records(backend.Start, &job.target, 1)
		switch {
		case err != nil:
			return err
		case len(stale) > 0 && len(job.report.Failures) > 0:
			return nil
		case len(stale) > 0:
			return fmt.Errorf("%w: %q went back to an older key while it ran", ErrIncomplete, stale[0].Name)
		}
	}
	w.Pending = ""
	return nil
}
