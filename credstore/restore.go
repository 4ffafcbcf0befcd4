package credstore

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
)

// CheckBackup reads a whole backup and returns its number of records if it is
// complete and unaltered. It needs the phrase that was active when it was made.
func CheckBackup(ctx context.Context, r io.Reader, phrases PhraseSource, progress Progress) (records int, err error) {
	in, err := openBackup(ctx, r, newPhraseSet(phrases), progress)
	if err != nil {
		return 0, err
	}
	defer in.keys.wipe()
	_, err = in.copyTo(ctx, nil)
	return in.meter.done, err
}

// Restore copies a backup into b, which must hold no store or one with no
// records, and returns the number of records. It stores all or nothing, checks
// the backup as [CheckBackup] does, and may be repeated after a crash.
//
// The store gets the backup's format and earlier values, in place of its own.
// It never undoes a change of keys or grants: a store that has one which the
// backup lacks is an [ErrStoreExists] too.
func Restore(ctx context.Context, b *Backend, r io.Reader, phrases PhraseSource, progress Progress) (records int, err error) {
	in, err := openBackup(ctx, r, newPhraseSet(phrases), progress)
	if err != nil {
		return 0, err
	}
	defer in.keys.wipe()
	db, replaced := backend.Unwrap(b), false
	err = db.Create(ctx, func(w backend.Writer, fresh bool) error {
		replaced = !fresh
		var lastGrant Checkpoint
		if !fresh {
			done, err := restoredAlready(ctx, w, in.keys, in.meter.total)
			if err != nil {
				return err
			}
			if done {
				_, err := in.copyTo(ctx, nil)
				return err
			}
			if lastGrant, err = lastChangeOfGrants(ctx, w); err != nil {
				return err
			}
			if err := makeRoom(w, b, in.keys.state.State); err != nil {
				return err
			}
		}
		if err := w.ResetFormat2(in.keys.state.Format == format2); err != nil {
			return err
		}
		if _, err := in.copyTo(ctx, w); err != nil {
			return err
		}
		restored := &writer{newReader(ctx, w, in.keys), w}
		if held, err := restored.holds(lastGrant); err != nil {
			return err
		} else if !held && lastGrant != (Checkpoint{}) {
			return fmt.Errorf("%w at %s, and has changed its grants, which the backup would undo", ErrStoreExists, b)
		}
		return restored.commit(auditlog.Entry{Action: auditlog.Restore, Count: in.meter.done})
	})
	if err == nil && replaced {
		_ = db.Scrub(ctx, backend.Quick) // as after any write that destroys values
	}
	return in.meter.done, err
}

// lastChangeOfGrants returns the zero value if there was none.
func lastChangeOfGrants(ctx context.Context, r backend.Reader) (last Checkpoint, err error) {
	err = auditlog.EachRow(ctx, r, auditlog.Start, func(row auditlog.Row) error {
		if entry, ok := row.Entry(); ok && (entry.Action == auditlog.Grant || entry.Action == auditlog.Revoke) {
			last = newCheckpoint(row.Seq, row.Hash)
		}
		return nil
	})
	return last, err
}

// makeRoom empties an existing store, unless it has something that a backup lacks.
func makeRoom(w backend.Writer, b *Backend, backup State) error {
	page, err := w.Records(backend.Start, nil, 1)
	if err != nil {
		return err
	}
	if len(page) > 0 {
		return fmt.Errorf("%w at %s, and holds records", ErrStoreExists, b)
	}
	row, err := w.State()
	if err != nil {
		return err
	}
	// A restore is the cure for an unreadable state. A readable one can only
	// cause a refusal, so it need not be authenticated.
	if target, err := parseState(row); err == nil {
		if change := target.changeMissingFrom(backup); change != "" {
			return fmt.Errorf("%w at %s, and %s, which the backup would undo", ErrStoreExists, b, change)
		}
	}
	return w.ClearAudit()
}

// changeMissingFrom describes a change of keys that s has and other lacks, if any.
func (s State) changeMissingFrom(other State) string {
	for i, phrase := range s.Phrases {
		there, known := other.phrase(int64(other.Generation(phrase.Fingerprint)))
		if i > 0 && !known {
			return "has moved to phrase " + phrase.Fingerprint
		}
		if phrase.Retired && known && !there.Retired {
			return "has retired phrase " + phrase.Fingerprint
		}
		if phrase.Fingerprint == other.Fingerprint() && phrase.Fingerprint != s.Fingerprint() {
			return "has replaced phrase " + phrase.Fingerprint
		}
	}
	if s.KeyVersion > other.KeyVersion {
		return fmt.Sprintf("has moved to key version v%d", s.KeyVersion)
	}
	if s.MinKeyVersion > other.MinKeyVersion {
		return fmt.Sprintf("has retired the key versions below v%d", s.MinKeyVersion)
	}
	return ""
}

// restoredAlready reports whether the last thing that happened to the store was
// the restoration of this backup, and it has as many records still.
func restoredAlready(ctx context.Context, r backend.Reader, backupKeys *keys, records int) (bool, error) {
	backup := &backupKeys.state
	row, err := r.State()
	if err != nil {
		return false, err
	}
	if body, err := parseState(row); errors.Is(err, ErrNewerFormat) {
		return false, err
	} else if body.ID != backup.ID || body.AuditSeq != backup.AuditSeq+1 || body.Fingerprint() != backup.Fingerprint() {
		return false, nil
	}
	k, err := authenticate(backupKeys.phrases, row)
	if err != nil {
		return false, err
	}
	defer k.wipe()
	if _, count, _, err := newReader(ctx, r, k).count(backend.Current); err != nil || count != records {
		return false, err
	}
	later, err := r.Audit(backup.AuditSeq)
	if err != nil || len(later) != 1 {
		return false, err
	}
	entry, _ := later[0].Entry()
	later[0].Hash = k.state.AuditHead
	return entry.Action == auditlog.Restore && backup.head().Precedes(later[0]), nil
}
