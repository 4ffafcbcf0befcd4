package credstore

import (
	"bufio"
	"context"
	"encoding/json"
	"io"

	"github.com/alknet/vault/credstore/internal/backend"
)

// Backup writes a still encrypted copy of the store as JSON Lines, as of one
// moment, while others keep writing.
//
// It checks what it copies, as [Store.Verify] does. A record that does not open
// is copied as it is and listed in the report, but is no error here.
func (s *Store) Backup(ctx context.Context, w io.Writer, progress Progress) (report VerifyReport, err error) {
	err = s.view(ctx, func(r backend.Reader, k *keys) error {
		if err := k.gather(r); err != nil {
			return err
		}
		mac, err := k.newLineMAC()
		if err != nil {
			return err
		}
		out := &backupWriter{bufio.NewWriter(w), mac}
		if err := out.begin(ctx, r, k); err != nil {
			return err
		}
		report, err = k.verify(ctx, r, progress, func(table backend.Table, page []backend.Record) error {
			for _, record := range page {
				if err := out.write(recordLine(table, record)); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		if err := out.write(backupLine{End: mac.sum()}); err != nil {
			return err
		}
		return out.w.Flush()
	})
	return report, err
}

// Supersedes reports whether the store has been through all that a backup holds,
// so that a new backup may take its place. That is false for a backup of another
// store, and for one from after the backup that this store was restored from.
// It reads only the backup's first line, and needs none of its phrases.
func (s *Store) Supersedes(ctx context.Context, backup io.Reader) (superseded bool, err error) {
	header, err := newBackupReader(backup).header()
	if err != nil {
		return false, err
	}
	then, err := parseState(backend.State{Body: header.State})
	if err != nil {
		return false, damaged("the backup", "its header is unreadable")
	}
	err = s.view(ctx, func(r backend.Reader, k *keys) error {
		held, err := k.holds(r, then.checkpoint())
		superseded = held && k.ID == then.ID
		return err
	})
	return superseded, err
}

type backupWriter struct {
	w   *bufio.Writer
	mac *lineMAC
}

// begin writes the header, the audit log and the views.
func (b *backupWriter) begin(ctx context.Context, r backend.Reader, k *keys) error {
	row, err := r.State()
	if err != nil {
		return err
	}
	status, err := k.status(r)
	if err != nil {
		return err
	}
	if err := b.write(backupLine{Format: k.Format, State: row.Body, StateTag: row.Tag, Records: status.Records}); err != nil {
		return err
	}
	err = eachAuditRow(ctx, r, backend.Start, func(entry backend.Entry) error {
		if entry.Seq > k.AuditSeq {
			return nil // it is no part of this state, and would block writes after a restore
		}
		return b.write(backupLine{Audit: new(backupAudit(entry))})
	})
	if err != nil || k.Format == format1 {
		return err
	}
	if err := b.writeNames(r, k.AuditSeq); err != nil {
		return err
	}
	return b.writeViews(r, k.Grants)
}

func (b *backupWriter) writeViews(r backend.Reader, grants []grantState) error {
	for _, g := range grants {
		parts, err := r.View(g.Name)
		if err != nil {
			return err
		}
		for i, part := range parts {
			if err := b.write(backupLine{View: &backupView{g.Name, int64(i + 1), part}}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *backupWriter) writeNames(r backend.Reader, lastSeq int64) error {
	for last := (backend.Names{Seq: backend.Start}); ; {
		next, err := r.NextNames(last.Seq, last.Part)
		if err != nil || next == nil || next.Seq > lastSeq {
			return err
		}
		if err := b.write(backupLine{Names: new(backupNames(*next))}); err != nil {
			return err
		}
		last = *next
	}
}

func (b *backupWriter) write(line backupLine) error {
	text, err := json.Marshal(line)
	if err != nil {
		return err
	}
	b.mac.add(text)
	_, err = b.w.Write(append(text, '\n'))
	return err
}
