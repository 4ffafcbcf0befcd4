package credstore

import (
	"context"
	"crypto/hmac"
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
// backup lacks is an [ErrStoreExists] too. So is another store that has earlier
// values, and an earlier restoration that is no longer as the backup is.
func Restore(ctx context.Context, b *Backend, r io.Reader, phrases PhraseSource, progress Progress) (records int, err error) {
	in, err := openBackup(ctx, r, newPhraseSet(phrases), progress)
	if err != nil {
		return 0, err
	}
	defer in.keys.wipe()
	db, replaced := backend.Unwrap(b), false
	err = db.Create(ctx, func(w backend.Writer, fresh bool) error {
		replaced = !fresh
		if fresh {
			return in.restore(ctx, w, b, auditlog.Head{})
		}
		return in.restoreOver(ctx, w, b)
	})
	if err == nil && replaced {
		_ = db.Scrub(ctx, backend.Quick) // as after any write that destroys values
	}
	return in.meter.done, err
}

func (in *openedBackup) restoreOver(ctx context.Context, w backend.Writer, b *Backend) error {
	done, err := restoredAlready(ctx, w, in.keys, in.meter.total)
	if err != nil {
		return err
	}
	if done {
		return in.requireSame(ctx, w, b)
	}
	lastGrant, err := lastChangeOfGrants(ctx, w)
	if err != nil {
		return err
	}
	if err := makeRoom(w, b, in.keys.state.State); err != nil {
		return err
	}
	return in.restore(ctx, w, b, lastGrant)
}

// restore requires that the backup has the last change of grants, unless that is zero.
func (in *openedBackup) restore(ctx context.Context, w backend.Writer, b *Backend, lastGrant auditlog.Head) error {
	if err := in.fill(ctx, w); err != nil {
		return err
	}
	restored := newWriter(ctx, w, in.keys)
	held, err := restored.holds(lastGrant)
	if err != nil {
		return err
	}
	if !held && lastGrant.Seq != 0 {
		return fmt.Errorf("%w at %s, and has changed its grants, which the backup would undo", ErrStoreExists, b)
	}
	return restored.commit(auditlog.Entry{Action: auditlog.Restore, Count: in.meter.done})
}

// requireSame writes the store's rows out as the backup has them, and compares the tags.
func (in *openedBackup) requireSame(ctx context.Context, rows backend.Reader, b *Backend) error {
	want, err := in.copyTo(ctx, nil)
	if err != nil {
		return err
	}
	r := newReader(ctx, rows, in.keys)
	out, err := r.beginBackup(io.Discard, in.header, r.AuditSeq)
	if err != nil {
		return err
	}
	for _, table := range r.tables() {
		if err := r.eachPage(table, func(page []backend.Record) error { return writePage(out, table, page) }); err != nil {
			return err
		}
	}
	got, err := out.End()
	if err == nil && !hmac.Equal(got, want) {
		return fmt.Errorf("%w at %s, which was restored from this backup and has since been damaged", ErrStoreExists, b)
	}
	return err
}

// lastChangeOfGrants returns the zero value if there was none.
func lastChangeOfGrants(ctx context.Context, r backend.Reader) (last auditlog.Head, err error) {
	err = auditlog.EachRow(ctx, r, auditlog.Start, func(row auditlog.Row) error {
		if entry, ok := row.Entry(); ok && (entry.Action == auditlog.Grant || entry.Action == auditlog.Revoke) {
			last = row.Head()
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
	target, err := parseState(row)
	readable := err == nil
	if change := target.changeMissingFrom(backup); readable && change != "" {
		return fmt.Errorf("%w at %s, and %s, which the backup would undo", ErrStoreExists, b, change)
	}
	hasEarlier, err := w.HasEarlier()
	if err != nil {
		return err
	}
	if hasEarlier && (!readable || target.ID != backup.ID) {
		return fmt.Errorf("%w at %s, and has earlier values that the backup of another store would destroy", ErrStoreExists, b)
	}
	return w.Clear()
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
