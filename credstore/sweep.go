package credstore

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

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
	// Failures names the first 1,000 values, current or earlier, that could not be opened.
	Failures []*Failure
	// Fingerprint and KeyVersion name the key that the values were moved to. If another
	// key is activated while a sweep runs, the sweep goes on under that one.
	Fingerprint string
	KeyVersion  uint32
}

// Sweep re-encrypts every value, current or earlier, that is not under the active key. It
// then removes the old ciphertext from the database's files, as far as the backend can.
//
// It works in small batches, and never overwrites a value that someone writes meanwhile. It
// may be stopped and run again. If several nodes sweep at once, they share the work.
//
// It skips a record that does not open, and moves the others. At the end it then returns an
// error that wraps [ErrIncomplete] and the cause.
func (s *Store) Sweep(ctx context.Context, progress Progress) (SweepReport, error) {
	job := &sweeper{Store: s, meter: meter{progress: progress}}
	for {
		if err := job.run(ctx); !errors.Is(err, errKeyMoved) {
			return job.report, err
		}
	}
}

// A sweeper is one call to Sweep. A record is stale if it is not under the target key.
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
	err := job.readTx(ctx, compareEnd, func(r *reader) error {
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
	// The rotation stays pending until the scrub has succeeded, so that a second run tries it again.
	if err := job.db.Scrub(ctx, backend.Thorough); err != nil {
		return errors.Join(incomplete, fmt.Errorf("records were moved, but their old ciphertext may remain until a sweep finishes: %w", err))
	}
	if err := job.finish(ctx, state.Pending); err != nil {
		return err
	}
	return incomplete
}

// finish logs the sweep. If no record is stale, it also marks the rotation as finished.
func (job *sweeper) finish(ctx context.Context, pending Change) error {
	return job.writeTx(ctx, searchLog, func(w *writer) error {
		if job.overtaken(w.State) {
			return errKeyMoved
		}
		clearedByAnother := pending != "" && w.Pending == ""
		if !clearedByAnother {
			if err := job.clearPending(w); err != nil {
				return err
			}
		}
		return w.appendToLog(auditlog.Entry{Action: "sweep", Count: job.report.Moved})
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

const (
	// firstBatch is small, and each later batch is twice as large. So progress shows at
	// once, and little is wasted if another sweeper turns out to be at the same records.
	firstBatch = 64
	// SQLite's lock has no queue. So after each stint the sweep pauses, to let other writers in.
	sweepStint = 50 * time.Millisecond
	sweepPause = 2 * time.Millisecond
)

// An idRange is a table's records with IDs above after, up to last.
type idRange struct {
	table       backend.Table
	after, last int64
}

// A batch is one page of stale records, re-encrypted but not yet written.
type batch struct {
	swaps    []backend.Swap
	failures []*Failure
	rest     idRange // the records that come after the page
	err      error
}

// moveAll sweeps a table.
//
// If it finds that another sweeper has just done the same records, it skips to the middle of
// what is left, and comes back to the first half at the end. So sweepers share the work
// without claiming any of it, and if one dies, the others still finish.
func (job *sweeper) moveAll(ctx context.Context, table backend.Table) error {
	todo := []idRange{{table, backend.Start, math.MaxInt64}}
	for len(todo) > 0 {
		next := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		rest, err := job.move(ctx, next)
		if err != nil {
			return err
		}
		if rest == nil {
			continue
		}
		middle, err := job.middleOf(ctx, *rest)
		if err != nil {
			return err
		}
		todo = append(todo, idRange{table, rest.after, middle}, idRange{table, middle, rest.last})
	}
	return nil
}

func (job *sweeper) middleOf(ctx context.Context, ids idRange) (int64, error) {
	var highest int64
	err := job.db.ReadTx(ctx, func(r backend.Reader) (err error) {
		r.Last()
		highest, err = r.Read(ids.table).LastID()
		return err
	})
	middle := ids.after/2 + min(ids.last, highest)/2
	return min(max(middle, ids.after), ids.last), err
}

// move sweeps a range. It writes each batch while another goroutine prepares the next. If
// another sweeper has done most of a batch first, it stops, and returns the rest of the range.
func (job *sweeper) move(ctx context.Context, ids idRange) (rest *idRange, err error) {
	ahead, cancel := context.WithCancel(ctx)
	defer cancel()
	batches, stop := make(chan batch), make(chan struct{})
	go job.prepareAll(ahead, ids, batches, stop)
	defer func() {
		close(stop)
		if err != nil {
			cancel() // only after a failure, because on PostgreSQL it closes a connection
		}
		for range batches {
			continue // this waits for the goroutine to end
		}
	}()

	rested := time.Now()
	for b := range batches {
		moved, err := job.write(ctx, b)
		if err != nil {
			return nil, err
		}
		if 2*moved < len(b.swaps) {
			return &b.rest, nil
		}
		if time.Since(rested) > sweepStint {
			time.Sleep(sweepPause)
			rested = time.Now()
		}
	}
	return nil, nil
}

func (job *sweeper) prepareAll(ctx context.Context, ids idRange, batches chan<- batch, stop <-chan struct{}) {
	defer close(batches)
	for limit := firstBatch; ; limit = min(2*limit, backend.PageRows) {
		b := job.prepare(ctx, ids, limit)
		if b.err == nil && len(b.swaps)+len(b.failures) == 0 {
			return
		}
		select {
		case batches <- b:
		case <-stop:
			return
		}
		if b.err != nil {
			return
		}
		ids = b.rest
	}
}

// prepare reads and re-encrypts the next batch, without the writers' lock.
func (job *sweeper) prepare(ctx context.Context, ids idRange, limit int) (b batch) {
	err := job.readTx(ctx, compareEnd, func(r *reader) error {
		if job.overtaken(r.State) {
			return errKeyMoved
		}
		r.rows.Last()
		page, err := r.rows.Read(ids.table).Records(ids.after, &job.target, limit)
		if err != nil {
			return err
		}
		page = slices.DeleteFunc(page, func(r backend.Record) bool { return r.ID > ids.last })
		b = batch{swaps: make([]backend.Swap, 0, len(page)), rest: ids}
		for i := range page {
			if err := b.add(r.keys, &page[i]); err != nil {
				return err
			}
		}
		return nil
	})
	b.err = err
	return b
}

func (b *batch) add(k *keys, old *backend.Record) error {
	b.rest.after = old.ID
	value, err := k.open(b.rest.table, old)
	if err != nil {
		b.failures = append(b.failures, &Failure{old.Name, err})
		return nil
	}
	defer value.Wipe()
	record, err := k.seal(b.rest.table, old.Name, value, old.Stamp())
	record.ID = old.ID
	b.swaps = append(b.swaps, backend.Swap{Record: record, OldTag: old.Tag})
	return err
}

// write stores a batch. It leaves alone any record whose tag has changed since it was read,
// because someone has then deleted that record, or written it under the active key.
func (job *sweeper) write(ctx context.Context, b batch) (moved int, err error) {
	if b.err != nil {
		return 0, b.err
	}
	if len(b.swaps) > 0 {
		err := job.writeTx(ctx, searchLog, func(w *writer) (err error) {
			if job.overtaken(w.State) {
				return errKeyMoved
			}
			moved, err = w.out.Write(b.rest.table).Swap(b.swaps)
			return err
		})
		if err != nil {
			return 0, err
		}
	}
	r := &job.report
	if b.rest.table == backend.Current {
		r.Moved += moved
		r.Remaining += len(b.failures)
	} else {
		r.EarlierMoved += moved
		r.EarlierRemaining += len(b.failures)
	}
	r.Failures = append(r.Failures, b.failures[:min(len(b.failures), maxSweepFailures-len(r.Failures))]...)
	job.meter.add(len(b.swaps) + len(b.failures))
	return moved, nil
}
