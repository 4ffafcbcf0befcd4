package credstore

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
)

// Relation says whether a backup is ahead of a store or behind it, going by their logs.
// Entries at the end of either log that only record a restore do not count as changes.
type Relation string

const (
	// Ahead means that the backup has all of the store's changes, and more.
	Ahead Relation = "ahead"
	// Same means that both have the same changes.
	Same Relation = "same"
	// Behind means that the store has all of the backup's changes, and more.
	Behind Relation = "behind"
	// Diverged means that each has changes that the other lacks.
	Diverged Relation = "diverged"
)

// UpdateOptions are the settings of [Store.UpdateFrom].
type UpdateOptions struct {
	// DryRun does all the work, and then undoes it.
	DryRun   bool
	Progress Progress
}

// UpdateReport is what [Store.UpdateFrom] found.
type UpdateReport struct {
	Backup Relation
	// Records is the number of records in the backup.
	Records int
	// OnlyInStore and OnlyInBackup list the changes that only one side has, oldest
	// first. They are set only if the two have diverged.
	OnlyInStore, OnlyInBackup []LoggedChange
}

// errUndo makes a transaction roll back, though nothing has gone wrong.
var errUndo = errors.New("undone")

// UpdateFrom brings the store forward to a later backup of itself, in one transaction. The
// store becomes exactly what the backup is, so values that were purged and grants that were
// removed since go here too. The update itself is not logged. It is refused unless the result
// passes [Store.Verify].
//
// A backup that is the same as the store, or behind it, changes nothing. Nor does one that
// has diverged, and the error is then [ErrChanged].
func (s *Store) UpdateFrom(ctx context.Context, backup io.Reader, o UpdateOptions) (UpdateReport, error) {
	in, err := openBackup(ctx, backup, s.phrases, o.Progress)
	if err != nil {
		return UpdateReport{}, err
	}
	defer in.keys.wipe()
	// The backup can be read only once, so the transaction cannot be repeated for a missing
	// phrase. All that verifying may need are therefore asked for first.
	err = s.phrases.retryWithPhrases(ctx, func(phrases *phraseLookup) error { return phrases.askNowFor(in.keys.state.livePhrases()) })
	if err != nil {
		return UpdateReport{}, err
	}
	job := updater{in: in, dryRun: o.DryRun}
	// An update is a way to repair a rollback, so the check for one comes after it.
	if err := s.writeTx(ctx, skipCheck, job.run); err != nil && !errors.Is(err, errUndo) {
		return UpdateReport{}, err
	}
	if !job.copied {
		if _, err := in.copyTo(ctx, nil); err != nil {
			return UpdateReport{}, err
		}
	}
	job.report.Records = in.meter.done
	switch {
	case job.report.Backup == Diverged:
		err := s.readTx(ctx, compareEnd, func(r *reader) (err error) {
			job.report.OnlyInStore, err = r.changesAfter(job.common)
			return err
		})
		return job.report, errors.Join(err, fmt.Errorf("the store %w since change %d, and so has the backup", ErrChanged, job.common.Seq))
	case job.report.Backup == Ahead && !o.DryRun:
		s.checkForRollback(ctx)
		s.scrub(ctx, backend.Asked)
	}
	return job.report, nil
}

// An updater is one call to UpdateFrom.
type updater struct {
	in     *openedBackup
	dryRun bool

	copied bool          // the rest of the backup has been read
	common auditlog.Head // the last entry that both logs have
	report UpdateReport
}

// run first puts the backup in the store's place, and only then decides whether to keep it.
// That is because only the backup's whole log shows where the two part, and it is read once.
func (job *updater) run(w *writer) error {
	theirState := &job.in.keys.state
	if theirState.ID != w.ID {
		return fmt.Errorf("%w here, and the backup is of another one", ErrStoreExists)
	}
	if err := w.keys.phrases.askNowFor(nil); err != nil {
		return err
	}
	ours, err := w.lastChange()
	if err != nil {
		return err
	}
	hashes, err := w.hashes()
	if err != nil {
		return err
	}
	if hashes.has(theirState.head()) {
		job.report.Backup = relation(false, ours.Seq > theirState.AuditSeq)
		return errUndo
	}
	result, err := job.replace(w)
	if err != nil {
		return err
	}
	theirs, err := result.lastChange()
	if err != nil {
		return err
	}
	if job.common, err = result.lastIn(hashes); err != nil {
		return err
	}
	job.report.Backup = relation(theirs.Seq > job.common.Seq, ours.Seq > job.common.Seq)
	return job.judge(w.State, result)
}

func relation(backupHasMore, storeHasMore bool) Relation {
	switch {
	case backupHasMore && storeHasMore:
		return Diverged
	case backupHasMore:
		return Ahead
	case storeHasMore:
		return Behind
	}
	return Same
}

func (job *updater) replace(w *writer) (*reader, error) {
	job.copied = true
	if err := w.out.Clear(); err != nil {
		return nil, err
	}
	if err := job.in.fill(w.ctx, w.out); err != nil {
		return nil, err
	}
	return newReader(w.ctx, w.out, job.in.keys), w.out.PutState(job.in.stateRow())
}

// judge returns nil if the store is to stay as the backup has made it, and otherwise an error,
// which undoes the transaction.
func (job *updater) judge(before State, result *reader) (err error) {
	if job.report.Backup == Diverged {
		if job.report.OnlyInBackup, err = result.changesAfter(job.common); err != nil {
			return err
		}
	}
	if job.report.Backup != Ahead {
		return errUndo
	}
	if change := before.changeMissingFrom(result.State); change != "" {
		return fmt.Errorf("%w here, and %s, which the backup would undo", ErrStoreExists, change)
	}
	report, err := result.verify(nil, nil)
	if err != nil {
		return err
	}
	if err := summary(report.Failures); err != nil {
		return fmt.Errorf("the store was not updated, since the backup does not verify: %w", err)
	}
	if job.dryRun {
		return errUndo
	}
	return nil
}

// logHashes has the hash of each entry of a log, in order.
type logHashes [][sha256.Size]byte

func (h logHashes) has(head auditlog.Head) bool {
	return head.Seq >= 1 && head.Seq <= int64(len(h)) && string(h[head.Seq-1][:]) == string(head.Hash)
}

// hashes returns the hash of every entry. It fails if the log is damaged.
func (r *reader) hashes() (hashes logHashes, err error) {
	hashes = make(logHashes, r.AuditSeq)
	copy(hashes[r.AuditSeq-1][:], r.AuditHead)
	err = auditlog.WalkBack(r.ctx, r.rows, r.head(), func(_ auditlog.Entry, before auditlog.Head) (bool, error) {
		if before.Seq > 0 {
			copy(hashes[before.Seq-1][:], before.Hash)
		}
		return true, nil
	})
	return hashes, err
}

// lastIn returns the last entry of r's log that another log has too.
func (r *reader) lastIn(other logHashes) (common auditlog.Head, err error) {
	err = auditlog.WalkBack(r.ctx, r.rows, r.head(), func(_ auditlog.Entry, before auditlog.Head) (more bool, _ error) {
		common = before
		return !other.has(before), nil
	})
	return common, err
}

func (r *reader) changesAfter(last auditlog.Head) (changes []LoggedChange, err error) {
	scan := logScan{last: last}
	err = scan.visitNew(r, func(e auditlog.Entry) error {
		change, err := r.loggedChange(e, "")
		changes = append(changes, change)
		return err
	})
	return changes, err
}
