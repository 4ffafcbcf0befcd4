package credstore

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
)

// A writer is a reader that holds the writers' lock. It may change its state, which
// commit then stores.
type writer struct {
	*reader
	w backend.Writer

	// refuseSharing, unless it is nil, is why no reader may be given anything new.
	refuseSharing error
	committed     bool
}

func newWriter(ctx context.Context, w backend.Writer, k *keys) *writer {
	return &writer{reader: newReader(ctx, w, k), w: w}
}

// commit appends entries to the log, and writes the state with its new head.
func (w *writer) commit(entries ...auditlog.Entry) (err error) {
	rows := make([]auditlog.Row, len(entries))
	for i, entry := range entries {
		entry.Time, entry.By = time.Now().UTC().Truncate(time.Second), actor()
		if w.Format == format2 {
			entry.Nonce = make([]byte, 9)
			_, _ = rand.Read(entry.Nonce) // it never fails
		}
		if rows[i], err = w.head().Next(entry); err != nil {
			return err
		}
		w.AuditSeq, w.AuditHead = rows[i].Seq, rows[i].Hash
	}
	if err := w.w.Append(rows); err != nil {
		return err
	}
	row, err := w.keys.stateRow()
	if err != nil {
		return err
	}
	w.committed = true
	return w.w.PutState(row)
}
