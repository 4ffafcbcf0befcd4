package keyring

import (
	"cmp"
	"context"
	"fmt"
	"iter"
)

// Item is one piece of stored data for [Ring.Sweep].
type Item struct {
	// ID names the item in a [Failure].
	ID     string
	Scope  Scope
	Sealed []byte
	// Replace stores the resealed form. So that a concurrent write is never
	// lost, it should store only if the item still equals Sealed, and otherwise
	// return an error; the next sweep then finds the newer data.
	Replace func(ctx context.Context, resealed []byte) error
}

// Failure is an error about an item that a sweep could not move.
type Failure struct {
	ID  string
	Err error
}

func (f *Failure) Error() string { return fmt.Sprintf("%q: %v", f.ID, f.Err) }

// Unwrap returns f.Err.
func (f *Failure) Unwrap() error { return f.Err }

// SweepReport is what a sweep did.
type SweepReport struct {
	// Moved counts the items resealed, and Current those that had no need.
	Moved, Current int
	// Failures is the items that remain, and may still need an older key.
	Failures []*Failure
}

// Sweep reseals every item that items yields. It goes past an item that fails,
// and stops at an error from the iterator or the context.
//
// It returns nil only if all items are under the active version. If some
// remain, or another version was activated meanwhile, the error wraps
// [ErrIncomplete]. A sweep may be repeated at any time.
//
// Replace is called while items is still running. So do not yield from an open
// sql.Rows: the update would wait for its connection, or for its lock in SQLite.
// Read a page, close the rows, and yield that. Package credstore's example named
// ownTable does so.
func (r *Ring) Sweep(ctx context.Context, items iter.Seq2[Item, error]) (SweepReport, error) {
	var report SweepReport
	target, ok := r.Active()
	if !ok {
		return report, ErrNoActiveKey
	}
	for item, err := range items {
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return report, err
		}
		resealed, moved, err := r.Reseal(item.Scope, item.Sealed)
		if moved {
			err = item.Replace(ctx, resealed)
		}
		switch {
		case err != nil:
			report.Failures = append(report.Failures, &Failure{item.ID, err})
		case moved:
			report.Moved++
		default:
			report.Current++
		}
		if err := r.stillActive(target); err != nil {
			return report, err
		}
	}
	// An iterator that sees the context end may simply stop, with items left.
	if err := cmp.Or(ctx.Err(), r.stillActive(target)); err != nil {
		return report, err
	}
	if n := len(report.Failures); n > 0 {
		return report, fmt.Errorf("%w, with %d left: %w", ErrIncomplete, n, report.Failures[0])
	}
	return report, nil
}

func (r *Ring) stillActive(version uint32) error {
	if active, _ := r.Active(); active != version {
		return fmt.Errorf("%w: version %d was activated while it ran", ErrIncomplete, active)
	}
	return nil
}
