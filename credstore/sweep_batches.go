package credstore

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/alknet/vault/credstore/internal/backend"
)

const (
	// Batches start small and double, so that writing and progress begin at once,
	// and little is wasted where another sweeper is at work.
	firstBatch = 64
	// SQLite's lock has no queue, so a sweep steps aside now and then.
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
	rest     idRange // what follows the page
	err      error
}

// moveAll sweeps a table. A sweeper that finds another ahead of it leaves that one
// the nearer half of what is left, and looks at it last. So sweepers share the work
// with no claims that a dead one could leave behind, and each alone would finish.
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

func (job *sweeper) middleOf(ctx context.Context, s idRange) (int64, error) {
	var highest int64
	err := job.db.ReadTx(ctx, func(r backend.Reader) (err error) {
		r.Last()
		highest, err = r.Read(s.table).LastID()
		return err
	})
	middle := s.after/2 + min(s.last, highest)/2
	return min(max(middle, s.after), s.last), err
}

// move writes each batch while another goroutine prepares the next. If another
// sweeper has got to a batch first, it stops, and returns what is left.
func (job *sweeper) move(ctx context.Context, s idRange) (rest *idRange, err error) {
	ahead, cancel := context.WithCancel(ctx)
	defer cancel()
	batches, stop := make(chan batch), make(chan struct{})
	go job.prepareAll(ahead, s, batches, stop)
	defer func() {
		close(stop)
		if err != nil {
			cancel() // which on PostgreSQL costs the connection
		}
		for range batches {
			continue // until the goroutine has ended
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

func (job *sweeper) prepareAll(ctx context.Context, s idRange, batches chan<- batch, stop <-chan struct{}) {
	defer close(batches)
	for limit := firstBatch; ; limit = min(2*limit, backend.PageRows) {
		b := job.prepare(ctx, s, limit)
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
		s = b.rest
	}
}

func (job *sweeper) prepare(ctx context.Context, s idRange, limit int) (b batch) {
	err := job.view(ctx, func(r *reader) error {
		if job.overtaken(r.State) {
			return errKeyMoved
		}
		r.rows.Last()
		page, err := r.rows.Read(s.table).Records(s.after, &job.target, limit)
		if err != nil {
			return err
		}
		page = slices.DeleteFunc(page, func(r backend.Record) bool { return r.ID > s.last })
		b = batch{swaps: make([]backend.Swap, 0, len(page)), rest: s}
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

// write stores a batch. A record whose tag has changed since it was read was
// deleted, or written under the active key, and is left alone.
func (job *sweeper) write(ctx context.Context, b batch) (moved int, err error) {
	if b.err != nil {
		return 0, b.err
	}
	if len(b.swaps) > 0 {
		err := job.update(ctx, func(w *writer) (err error) {
			if job.overtaken(w.State) {
				return errKeyMoved
			}
			moved, err = w.w.Write(b.rest.table).Swap(b.swaps)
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
