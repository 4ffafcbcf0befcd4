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

// ErrRolledBack means that the store's log no longer has the checkpoint that was
// remembered for it; see [OpenOptions]. It wraps [ErrAuthentication].
var ErrRolledBack = fmt.Errorf("the store %w: it was put back to an earlier moment, or its log was altered", ErrAuthentication)

// A checkDepth says how much a transaction does to notice a rollback.
type checkDepth int

const (
	// skipCheck does nothing.
	skipCheck checkDepth = iota
	// compareEnd is for ordinary reads, and usually costs no query and reads no file. After
	// the read, it compares the end of the log, which the state row gives, with the
	// checkpoint as this handle last knew it. It searches the log only if that end is
	// earlier, or is as far on and different. So it misses a store that was put back and has
	// since grown past the checkpoint, and a checkpoint that another handle has moved on.
	compareEnd
	// searchLog is for writes, Status and Verify. Inside the transaction, it searches the
	// log for the checkpoint. If that is there, it remembers the last change in its place.
	searchLog
)

// A rollbackCheck notices, for one transaction, that someone has replaced the store by
// an older copy. Nothing in such a copy looks wrong. So the last log entry that was seen,
// the checkpoint, is remembered outside the store, in the folder OpenOptions.Checkpoints.
// A log that lacks that entry has been rolled back.
//
// When the check finds a rollback, it warns, once for each handle, and the old checkpoint
// stays remembered. The check itself fails no call. It leaves its finding in the reader,
// where two others act on it: Verify fails, and the editor gives a grant's readers nothing
// new if the grants differ from the remembered ones.
//
// One kind of rollback is refused without any checkpoint, and before this check. See
// readLatestKeys: a handle never writes to a store whose active key has gone back.
//
// Call Store.beginRollbackCheck before the transaction, search inside it, and finish
// after it.
type rollbackCheck struct {
	store *Store
	depth checkDepth

	marks       seen.Store
	remembered  seen.Mark
	next        seen.Mark // what to remember in its place, or the zero value
	finding     rollbackFinding
	hasCaughtUp bool
}

// A rollbackFinding is the result of a search. The zero value means that all is well.
type rollbackFinding struct {
	// alarm wraps ErrRolledBack if the log lacks the checkpoint.
	alarm error
	// grantsDiffer says that the rollback may have brought a removed reader back.
	grantsDiffer bool
}

// rollbackMemory is what a handle keeps from one check to the next.
type rollbackMemory struct {
	// checkpoint is the one that was last read from the folder, or written to it.
	checkpoint atomic.Pointer[seen.Mark]
	hasWarned  atomic.Bool
}

// beginRollbackCheck must be called before the transaction starts. If it came after,
// another program could remember a checkpoint that is later than the transaction's
// snapshot, which would look like a rollback.
func (s *Store) beginRollbackCheck(depth checkDepth) rollbackCheck {
	check := rollbackCheck{store: s, depth: depth}
	if s.options.Checkpoints == "" || depth == searchLog && !check.recall() {
		check.depth = skipCheck
	}
	return check
}

// recall reads the checkpoint from its folder. It reports false if that cannot be written.
func (c *rollbackCheck) recall() bool {
	s := c.store
	c.marks = seen.In(s.options.Checkpoints, s.known.Load().body.ID, s.db.Location())
	remembered, isWritable := c.marks.Recall()
	c.remembered = remembered
	s.rollbacks.checkpoint.Store(&remembered)
	return isWritable
}

// search looks for the checkpoint in the log, and leaves what it finds in r.rollback.
func (c *rollbackCheck) search(r *reader) error {
	if c.depth != searchLog {
		return nil
	}
	c.next, c.finding = seen.Mark{}, rollbackFinding{}
	isLaggingReplica := r.AuditSeq < c.remembered.Seq && r.rows.IsStandby()
	if isLaggingReplica || r.head().Equal(c.remembered.Head) {
		return nil
	}
	found, err := r.descendsFrom(c.remembered.Head)
	if err != nil {
		return err
	}
	if !found {
		c.finding.alarm = fmt.Errorf("%w: change %d was seen here before, and is now missing or different", ErrRolledBack, c.remembered.Seq)
		c.finding.grantsDiffer = !bytes.Equal(r.grantsDigest(), c.remembered.Grants)
		r.rollback = c.finding
		return nil
	}
	last, err := r.lastChange()
	c.next = seen.Mark{Head: last, Grants: r.grantsDigest()}
	return err
}

// errLongSearch undoes a write whose search would have kept other writers waiting.
var errLongSearch = errors.New("the log must be searched without the lock first")

// searchBriefly searches as well, for a transaction that holds the writers' lock. If the
// log has grown far past the checkpoint, it fails with errLongSearch instead. The caller
// then calls catchUp, and tries again.
func (c *rollbackCheck) searchBriefly(r *reader) error {
	const mostEntries = 100
	isLong := c.remembered.Seq > 0 && r.AuditSeq-c.remembered.Seq > mostEntries
	if isLong && !c.hasCaughtUp {
		return errLongSearch
	}
	return c.search(r)
}

// catchUp moves the checkpoint on without the writers' lock, and starts the check afresh.
func (c *rollbackCheck) catchUp(ctx context.Context) {
	c.store.checkForRollback(ctx)
	*c = c.store.beginRollbackCheck(c.depth)
	c.hasCaughtUp = true
}

// noteCommit has finish remember the state that a write has committed.
func (c *rollbackCheck) noteCommit(state *stateBody) {
	if c.depth == searchLog {
		c.next = seen.Mark{Head: state.head(), Grants: state.grantsDigest()}
	}
}

// finish warns of a rollback, or else remembers the new checkpoint.
func (c *rollbackCheck) finish(ctx context.Context) {
	memory := &c.store.rollbacks
	switch {
	case c.depth == compareEnd:
		if !memory.hasWarned.Load() && c.endLooksOlder() {
			c.store.checkForRollback(ctx)
		}
	case c.finding.alarm != nil:
		if !memory.hasWarned.Swap(true) {
			c.store.warn(c.finding.alarm.Error())
		}
	case c.next.Seq > c.remembered.Seq:
		c.marks.Remember(c.next)
		memory.checkpoint.Store(new(c.next))
		memory.hasWarned.Store(false)
	}
}

// endLooksOlder compares the last state row that the handle read with the checkpoint.
// It goes to the folder only if the handle has never read the checkpoint.
func (c *rollbackCheck) endLooksOlder() bool {
	s := c.store
	if s.rollbacks.checkpoint.Load() == nil {
		c.recall()
	}
	checkpoint, end := s.rollbacks.checkpoint.Load(), s.known.Load().body.head()
	return end.Seq <= checkpoint.Seq && !end.Equal(checkpoint.Head)
}

// compareEndNow makes the check of an ordinary read, for the state row that was last read.
func (s *Store) compareEndNow(ctx context.Context) {
	check := s.beginRollbackCheck(compareEnd)
	check.finish(ctx)
}

// checkForRollback searches the log in a transaction of its own. It returns no error,
// because its callers have done their own work whether or not the search can be made.
func (s *Store) checkForRollback(ctx context.Context) {
	_ = s.readTx(ctx, searchLog, func(*reader) error { return nil })
}

// acceptRollback forgets the checkpoint, and remembers the store as it is now.
func (s *Store) acceptRollback(ctx context.Context, id string) error {
	if err := seen.In(s.options.Checkpoints, id, s.db.Location()).Forget(); err != nil {
		return err
	}
	s.checkForRollback(ctx)
	return nil
}

// descendsFrom reports whether an unbroken chain leads from an entry to the end of the
// log. Every log descends from the zero value.
func (r *reader) descendsFrom(entry auditlog.Head) (bool, error) {
	if entry.Seq == 0 {
		return true, nil
	}
	if found, err := r.hasEntry(entry); err != nil || !found {
		return false, err
	}
	breaks, err := r.walkLog(entry, func(auditlog.Entry) error { return nil })
	return len(breaks) == 0, err
}

// grantsDigest stands for who may read what. It leaves out the views, which change with
// every write of a granted value.
func (s *stateBody) grantsDigest() []byte {
	digest := sha256.New()
	for _, g := range s.Grants {
		_, _ = fmt.Fprintf(digest, "%q%q%q", g.Name, g.Prefixes, g.Recipients)
	}
	return digest.Sum(nil)[:16]
}
