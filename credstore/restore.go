package credstore

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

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
	err = in.copyTo(ctx, discard{})
	return in.meter.done, err
}

// Restore copies a backup into b, which must hold no store or one with no
// records, and returns the number of records. It stores all or nothing, checks
// the backup as [CheckBackup] does, and may be repeated after a crash.
func Restore(ctx context.Context, b *Backend, r io.Reader, phrases PhraseSource, progress Progress) (records int, err error) {
	set := newPhraseSet(phrases)
	in, err := openBackup(ctx, r, set, progress)
	if err != nil {
		return 0, err
	}
	defer in.keys.wipe()
	err = backend.Unwrap(b).Create(ctx, func(w backend.Writer, fresh bool) error {
		if !fresh {
			if done, err := restoredAlready(ctx, w, set, in.keys); err != nil {
				return err
			} else if done {
				return in.copyTo(ctx, discard{})
			}
			if page, err := w.Records(backend.Start, nil, 1); err != nil {
				return err
			} else if len(page) > 0 {
				return fmt.Errorf("%w at %s, and holds records", ErrStoreExists, b)
			}
			if err := w.ClearAudit(); err != nil {
				return err
			}
		}
		if err := in.copyTo(ctx, w); err != nil {
			return err
		}
		return in.keys.commit(w, AuditEntry{Action: "restore", Count: in.meter.done})
	})
	return in.meter.done, err
}

// restoredAlready reports whether the last thing that happened to the store was
// the restoration of this backup.
func restoredAlready(ctx context.Context, r backend.Reader, phrases *phraseSet, backup *keys) (bool, error) {
	row, err := r.State()
	if err != nil {
		return false, err
	}
	if body, err := parseState(row); errors.Is(err, ErrNewerFormat) {
		return false, err
	} else if body.ID != backup.ID || body.AuditSeq != backup.AuditSeq+1 || body.Fingerprint() != backup.Fingerprint() {
		return false, nil
	}
	k, err := authenticate(ctx, phrases, row)
	if err != nil {
		return false, err
	}
	defer k.wipe()
	later, err := r.Audit(backup.AuditSeq)
	if err != nil || len(later) != 1 {
		return false, err
	}
	var entry AuditEntry
	return json.Unmarshal(later[0].Body, &entry) == nil && entry.Action == "restore" &&
		bytes.Equal(k.AuditHead, chainHash(backup.AuditHead, later[0].Body)), nil
}
