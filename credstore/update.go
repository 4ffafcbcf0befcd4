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

// Relation is how a backup stands to a store. Entries that only log a restore, at
// the end of either log, count as no change.
type Relation string

// The relations.
const (
	Ahead  Relation = "ahead"
	Same   Relation = "same"
	Behind Relation = "behind"
	// Diverged means ahead and behind at once.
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
	// Records counts those in the backup.
	Records int
	// OnlyInStore and OnlyInBackup are set if the two have diverged, oldest first.
	OnlyInStore, OnlyInBackup []LoggedChange
}

// errUndo ends a transaction whose work was only a trial.
var errUndo = errors.New("undone")

// UpdateFrom brings the store forward to a later backup of itself, in one
// transaction. The store becomes the backup, purges and removed grants included,
// and nothing is logged. That is refused unless the result verifies.
//
// A backup that is the same, or behind, changes nothing. Nor does one that has
// diverged, for which the error is [ErrChanged].
func (s *Store) UpdateFrom(ctx context.Context, backup io.Reader, o UpdateOptions) (UpdateReport, error) {
	in, err := openBackup(ctx, backup, s.phrases, o.Progress)
	if err != nil {
		return UpdateReport{}, err
	}
	defer in.keys.wipe()
	// The backup can be read only once, so the phrases that verifying needs come first.
	err = s.phrases.withPhrases(ctx, func(phrases *phraseLookup) error { return phrases.gather(in.keys.state.livePhrases()) })
	if err != nil {
		return UpdateReport{}, err
	}
	job := updater{in: in, dryRun: o.DryRun}
	if err := s.lock(ctx, job.run); err != nil && !errors.Is(err, errUndo) {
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
		err := s.view(ctx, func(r *reader) (err error) {
			job.report.OnlyInStore, err = r.changesAfter(job.common)
			return err
		})
		return job.report, errors.Join(err, fmt.Errorf("the store %w since change %d, and so has the backup", ErrChanged, job.common.Seq))
	case job.report.Backup == Ahead && !o.DryRun:
		s.compareNow(ctx)
		s.scrub(ctx, backend.Asked)
	}
	return job.report, nil
}

type updater struct {
	in     *openedBackup
	dryRun bool

	copied bool
	common auditlog.Head // the last entry that both logs have
	report UpdateReport
}

// run puts the backup in the store's place and then looks at it there, since only
// its whole log shows where the two part.
func (job *updater) run(w *writer) error {
	theirState := &job.in.keys.state
	if theirState.ID != w.ID {
		return fmt.Errorf("%w here, and the backup is of another one", ErrStoreExists)
	}
	if err := w.keys.phrases.gather(nil); err != nil {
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
	if err := w.w.Clear(); err != nil {
		return nil, err
	}
	if err := job.in.fill(w.ctx, w.w); err != nil {
		return nil, err
	}
	return newReader(w.ctx, w.w, job.in.keys), w.w.PutState(job.in.stateRow())
}

// judge returns nil to keep the result.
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

// hashes fails unless the log is whole.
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
	err = scan.catchUpWhole(r, func(e auditlog.Entry) error {
		change, err := r.loggedChange(e, "")
		changes = append(changes, change)
		return err
	})
	return changes, err
}
