package credstore

import (
	"context"
	"crypto/hmac"
	"errors"
	"fmt"
	"io"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/backup"
)

// CheckBackup reads a whole backup, and fails unless it is complete and unaltered. It returns
// the number of records. It needs the phrase that was active when the backup was made.
func CheckBackup(ctx context.Context, r io.Reader, phrases PhraseSource, progress Progress) (records int, err error) {
	in, err := openBackup(ctx, r, newPhraseSet(phrases), progress)
	if err != nil {
		return 0, err
	}
	defer in.keys.wipe()
	_, err = in.copyTo(ctx, nil)
	return in.meter.done, err
}

// Restore copies a backup into b, and returns the number of records. It checks the backup as
// [CheckBackup] does, stores all of it or nothing, and may be repeated after a crash.
//
// Usually b holds no store yet. If it holds one, that store is replaced whole, including its
// format and its earlier values. Restore refuses with [ErrStoreExists] if that store:
//
//   - has records, unless it is the unchanged result of restoring this same backup;
//   - has a change of keys or grants that the backup lacks; or
//   - has earlier values, and is not the store that the backup was taken of.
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
		_ = db.Scrub(ctx, backend.Quick) // the old store may have had earlier values
	}
	return in.meter.done, err
}

// restoreOver restores into a database that holds a store already.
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

// restore fills an empty store, and logs that. lastGrant is the last change of grants in the
// store that is being replaced, or the zero value. The backup's log must have it.
func (in *openedBackup) restore(ctx context.Context, w backend.Writer, b *Backend, lastGrant auditlog.Head) error {
	if err := in.fill(ctx, w); err != nil {
		return err
	}
	restored := newWriter(ctx, w, in.keys)
	held, err := restored.hasEntry(lastGrant)
	if err != nil {
		return err
	}
	if !held && lastGrant.Seq != 0 {
		return fmt.Errorf("%w at %s, and has changed its grants, which the backup would undo", ErrStoreExists, b)
	}
	return restored.appendToLog(auditlog.Entry{Action: auditlog.Restore, Count: in.meter.done})
}

// requireSame fails unless the store's rows are exactly the backup's. To find out, it makes a
// backup of those rows that goes nowhere, and compares the tags of the two.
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
		if err := r.eachPageOfTable(table, func(page []backend.Record) error { return writePage(out, table, page) }); err != nil {
			return err
		}
	}
	got, err := out.End()
	if err == nil && !hmac.Equal(got, want) {
		return fmt.Errorf("%w at %s, which was restored from this backup and has since been damaged", ErrStoreExists, b)
	}
	return err
}

// lastChangeOfGrants returns the last log entry that changed a grant, or the zero value.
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
func makeRoom(w backend.Writer, b *Backend, wanted State) error {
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
	// An unreadable state is no error, since a restore is the way to repair it. A readable
	// one can only make the restore refuse, so its tag need not be checked.
	target, err := parseState(row)
	readable := err == nil
	if change := target.changeMissingFrom(wanted); readable && change != "" {
		return fmt.Errorf("%w at %s, and %s, which the backup would undo", ErrStoreExists, b, change)
	}
	hasEarlier, err := w.HasEarlier()
	if err != nil {
		return err
	}
	if hasEarlier && (!readable || target.ID != wanted.ID) {
		return fmt.Errorf("%w at %s, and has earlier values that the backup of another store would destroy", ErrStoreExists, b)
	}
	return w.Clear()
}

// changeMissingFrom describes a change of keys that s has and other lacks. It returns "" if
// there is none.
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

// restoredAlready reports whether the store's last change restored this very backup, and the
// store still has as many records as the backup.
func restoredAlready(ctx context.Context, r backend.Reader, backupKeys *keys, records int) (bool, error) {
	saved := &backupKeys.state
	row, err := r.State()
	if err != nil {
		return false, err
	}
	body, err := parseState(row)
	if errors.Is(err, ErrNewerFormat) {
		return false, err
	}
	if body.ID != saved.ID || body.AuditSeq != saved.AuditSeq+1 || body.Fingerprint() != saved.Fingerprint() {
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
	later, err := r.Audit(saved.AuditSeq)
	if err != nil || len(later) != 1 {
		return false, err
	}
	entry, _ := later[0].Entry()
	later[0].Hash = k.state.AuditHead // which, unlike the row's own, is authentic
	return entry.Action == auditlog.Restore && saved.head().Precedes(later[0]), nil
}

// An openedBackup is a backup whose header has been authenticated.
type openedBackup struct {
	file   *backup.Reader
	header backup.Header
	keys   *keys
	meter  meter
}

// openBackup reads a backup's first line, and authenticates it. The caller wipes the result's keys.
func openBackup(ctx context.Context, r io.Reader, phrases *phraseSet, progress Progress) (*openedBackup, error) {
	file := backup.NewReader(r)
	header, err := file.Header()
	if err != nil {
		return nil, err
	}
	in := &openedBackup{file: file, header: header, meter: meter{progress: progress, total: header.Records}}
	err = phrases.retryWithPhrases(ctx, func(phrases *phraseLookup) (err error) {
		in.keys, err = authenticate(phrases, in.stateRow())
		return err
	})
	return in, err
}

func (in *openedBackup) stateRow() backend.State {
	return backend.State{Body: in.header.State, Tag: in.header.StateTag}
}

// fill copies all of the backup's rows into a store whose log and records have been cleared.
// It replaces that store's earlier values and views.
func (in *openedBackup) fill(ctx context.Context, w backend.Writer) error {
	if err := w.ResetFormat2(in.keys.state.Format == format2); err != nil {
		return err
	}
	_, err := in.copyTo(ctx, w)
	return err
}

// copyTo reads the rest of the backup, and returns the backup's tag. It writes the rows in
// batches, unless to is nil. The tag comes last, so the rows are written before they are
// known to be authentic, and the caller must undo the transaction after an error.
func (in *openedBackup) copyTo(ctx context.Context, to backend.Writer) (tag []byte, err error) {
	mac, err := in.keys.backupMAC()
	if err != nil {
		return nil, err
	}
	batch := &rowBatch{to: to, meter: &in.meter, names: map[string]bool{}}
	tag, err = in.file.Each(mac, func(row backup.Row, size int) error {
		if !batch.add(row) {
			return in.file.BadLine()
		}
		if batch.size += size; batch.size < backend.PageBytes {
			return ctx.Err()
		}
		return batch.flush()
	})
	if err != nil {
		return nil, err
	}
	return tag, batch.flush()
}

// A rowBatch gathers rows from a backup, so that many can be written at once.
type rowBatch struct {
	to    backend.Writer // nil if they are only checked
	meter *meter
	size  int

	entries          []backend.Entry
	lists            []backend.Names
	views            []backend.ViewPart
	records, earlier []backend.Record
	names            map[string]bool // of the records
}

// add gathers a row. It reports false for one that a database would refuse, since that can
// only come from an altered backup.
func (b *rowBatch) add(row backup.Row) bool {
	switch {
	case row.Audit != nil:
		b.entries = append(b.entries, *row.Audit)
	case row.Names != nil:
		b.lists = append(b.lists, *row.Names)
	case row.View != nil && checkGrantName(row.View.Name) == nil:
		b.views = append(b.views, backend.ViewPart(*row.View))
	case row.Record != nil && !b.names[row.Record.Name]:
		b.records = append(b.records, *row.Record)
		b.names[row.Record.Name] = true
	case row.Earlier != nil:
		b.earlier = append(b.earlier, *row.Earlier)
	default:
		return false
	}
	return true
}

func (b *rowBatch) flush() error {
	if b.to != nil {
		if err := b.write(); err != nil {
			return err
		}
	}
	b.meter.add(len(b.records))
	b.entries, b.lists, b.views = nil, nil, nil
	b.records, b.earlier = b.records[:0], b.earlier[:0]
	b.size = 0
	clear(b.names)
	return nil
}

func (b *rowBatch) write() error {
	if err := b.to.Append(b.entries); err != nil {
		return err
	}
	for _, list := range b.lists {
		if err := b.to.AppendNames(list); err != nil {
			return err
		}
	}
	for _, part := range b.views {
		if err := b.to.AppendView(part); err != nil {
			return err
		}
	}
	if err := b.to.Put(b.records); err != nil || len(b.earlier) == 0 {
		return err
	}
	return b.to.Write(backend.Earlier).Put(b.earlier)
}
