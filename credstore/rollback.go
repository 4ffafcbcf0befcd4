package credstore

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/seen"
)

// ErrRolledBack means that the store's log does not run through the checkpoint
// that was last seen of it; see [OpenOptions]. It wraps [ErrAuthentication].
var ErrRolledBack = fmt.Errorf("the store %w: it was put back to an earlier moment, or its log was altered", ErrAuthentication)

// A watch notices that a store was put back.
type watch struct {
	// recalled is the mark as it was last read, for reads to compare with.
	recalled atomic.Pointer[seen.Mark]
	warned   atomic.Bool
}

// A comparison holds one transaction's log against the remembered checkpoint. The
// nil one is for a store that remembers nothing.
type comparison struct {
	marks      seen.Store
	remembered seen.Mark
	latest     seen.Mark // to be remembered, unless it is zero
	rolledBack bool
	// otherGrants says that a reader who was removed may be back.
	otherGrants bool
}

// recall comes before the transaction. After its snapshot, another command could
// have remembered a later checkpoint.
func (s *Store) recall() *comparison {
	if s.watch == nil {
		return nil
	}
	marks := seen.In(s.options.Checkpoints, s.known.Load().body.ID, s.db.Location())
	remembered, usable := marks.Recall()
	s.watch.recalled.Store(&remembered)
	if !usable {
		return nil
	}
	return &comparison{marks: marks, remembered: remembered}
}

// look looks for the remembered checkpoint in the log.
func (c *comparison) look(r *reader) error {
	if c == nil {
		return nil
	}
	*c = comparison{marks: c.marks, remembered: c.remembered}
	lagging := r.AuditSeq < c.remembered.Seq && r.rows.IsStandby()
	if lagging || r.head().Equal(c.remembered.Head) {
		return nil
	}
	found, err := r.runsThrough(c.remembered.Head)
	if err != nil {
		return err
	}
	if !found {
		c.rolledBack, c.otherGrants = true, !bytes.Equal(r.grantsDigest(), c.remembered.Grants)
		return nil
	}
	last, err := r.lastChange()
	c.latest = seen.Mark{Head: last, Grants: r.grantsDigest()}
	return err
}

// advance is for a transaction that has committed.
func (c *comparison) advance(w *writer) {
	if c != nil && !c.rolledBack && w.committed {
		c.latest = seen.Mark{Head: w.head(), Grants: w.grantsDigest()}
	}
}

func (c *comparison) alarm() error {
	if c == nil || !c.rolledBack {
		return nil
	}
	return fmt.Errorf("%w, since it lacks change %d as that was last seen here", ErrRolledBack, c.remembered.Seq)
}

// conclude comes after the transaction.
func (s *Store) conclude(c *comparison) {
	switch {
	case c == nil:
	case c.rolledBack && !s.watch.warned.Swap(true):
		s.warn(c.alarm().Error())
	case !c.rolledBack && c.latest.Seq > c.remembered.Seq:
		c.marks.Remember(c.latest)
		s.watch.recalled.Store(&c.latest)
		s.watch.warned.Store(false)
	}
}

// viewCompared is a view that also looks for the remembered checkpoint.
func (s *Store) viewCompared(ctx context.Context, read func(*reader, *comparison) error) error {
	c := s.recall()
	defer s.conclude(c)
	return s.viewUnwatched(ctx, func(r *reader) error {
		if err := c.look(r); err != nil {
			return err
		}
		return read(r, c)
	})
}

// compareNow is for work that has done its own job, and so reports no failure.
func (s *Store) compareNow(ctx context.Context) {
	_ = s.viewCompared(ctx, func(*reader, *comparison) error { return nil })
}

// afterRead compares the state row that a read has seen, which costs no query. Only
// if that looks older does it go to the log.
func (s *Store) afterRead(ctx context.Context) {
	if s.watch == nil || s.watch.warned.Load() {
		return
	}
	if s.watch.recalled.Load() == nil {
		s.recall()
	}
	remembered, head := s.watch.recalled.Load(), s.known.Load().body.head()
	if head.Seq <= remembered.Seq && !head.Equal(remembered.Head) {
		s.compareNow(ctx)
	}
}

// isFarBehind reports whether look would read so much that other writers should not wait for it.
func (c *comparison) isFarBehind(r *reader) bool {
	const far = 100
	return c != nil && c.remembered.Seq > 0 && r.AuditSeq-c.remembered.Seq > far
}

// runsThrough reports whether the authenticated log has a head, or that is zero.
func (r *reader) runsThrough(earlier auditlog.Head) (bool, error) {
	if earlier.Seq == 0 {
		return true, nil
	}
	if held, err := r.holds(earlier); err != nil || !held {
		return false, err
	}
	breaks, err := r.walkLog(earlier, func(auditlog.Entry) error { return nil })
	return len(breaks) == 0, err
}

// lastChange is the head of the log without the restore entries at its end, which
// change nothing.
func (r *reader) lastChange() (auditlog.Head, error) {
	last := r.head()
	err := auditlog.WalkBack(r.ctx, r.rows, last, func(e auditlog.Entry, before auditlog.Head) (more bool, _ error) {
		if e.Action == auditlog.Restore {
			last = before
		}
		return e.Action == auditlog.Restore, nil
	})
	if errors.Is(err, ErrAuthentication) {
		return last, nil // it is as far back as can be known
	}
	return last, err
}

// grantsDigest covers who may read what, and not the views.
func (s *stateBody) grantsDigest() []byte {
	digest := sha256.New()
	for _, g := range s.Grants {
		_, _ = fmt.Fprintf(digest, "%q%q%q", g.Name, g.Prefixes, g.Recipients)
	}
	return digest.Sum(nil)[:16]
}
