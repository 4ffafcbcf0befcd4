package credstore

import (
	"context"
	"io"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/backup"
	"github.com/alknet/vault/credstore/internal/damage"
)

// Backup writes a copy of the store as JSON Lines. The values in it stay encrypted. The copy
// is of one moment, and others can go on writing meanwhile.
//
// It checks what it copies, as [Store.Verify] does, but it does not search the log for a
// remembered checkpoint. A record that does not open is copied as it is. The report lists
// it, but Backup returns no error for it.
func (s *Store) Backup(ctx context.Context, w io.Writer, progress Progress) (report VerifyReport, err error) {
	err = s.readTx(ctx, compareEnd, func(r *reader) error {
		if err := r.askForNeededPhrases(); err != nil {
			return err
		}
		header, err := r.backupHeader()
		if err != nil {
			return err
		}
		out, err := r.beginBackup(w, header, r.AuditSeq)
		if err != nil {
			return err
		}
		report, err = r.verify(progress, func(table backend.Table, page []backend.Record) error { return writePage(out, table, page) })
		if err != nil {
			return err
		}
		_, err = out.End()
		return err
	})
	return report, err
}

// Supersedes reports whether the store's log has every change that a backup has, so that a
// new backup can replace that one with no loss.
//
// It is false for a backup of another store. It is also false if this store was restored
// from an older backup than the given one. Entries at the end of the backup's log that only
// record a restore do not count as changes.
//
// It needs none of the backup's phrases, and usually reads only the backup's first line.
func (s *Store) Supersedes(ctx context.Context, file io.Reader) (superseded bool, err error) {
	in := backup.NewReader(file)
	header, err := in.Header()
	if err != nil {
		return false, err
	}
	then, err := parseState(backend.State{Body: header.State})
	if err != nil {
		return false, damage.To("the backup", "its header is unreadable")
	}
	lookFor := func(head auditlog.Head) error {
		return s.readTx(ctx, compareEnd, func(r *reader) error {
			held, err := r.hasEntry(head)
			superseded = held && r.ID == then.ID
			return err
		})
	}
	if err := lookFor(then.head()); err != nil || superseded {
		return superseded, err
	}
	last, err := in.LastChange(then.head())
	if err != nil {
		return false, err
	}
	err = lookFor(last)
	return superseded, err
}

func (r *reader) backupHeader() (backup.Header, error) {
	row, err := r.rows.State()
	if err != nil {
		return backup.Header{}, err
	}
	status, err := r.status()
	return backup.Header{Format: r.Format, State: row.Body, StateTag: row.Tag, Records: status.Records}, err
}

// beginBackup writes the header, the log up to an entry, and the views.
func (r *reader) beginBackup(to io.Writer, header backup.Header, lastSeq int64) (*backup.Writer, error) {
	mac, err := r.keys.backupMAC()
	if err != nil {
		return nil, err
	}
	out, err := backup.NewWriter(to, mac, header)
	if err != nil {
		return nil, err
	}
	err = auditlog.EachRow(r.ctx, r.rows, auditlog.Start, func(row auditlog.Row) error {
		if row.Seq > lastSeq {
			return nil // the state row does not cover it, so a restored store would refuse to write
		}
		return out.Write(backup.Row{Audit: &row})
	})
	if err != nil || r.Format == format1 {
		return out, err
	}
	if err := r.backUpNames(out, lastSeq); err != nil {
		return nil, err
	}
	return out, r.backUpViews(out)
}

func (r *reader) backUpNames(out *backup.Writer, lastSeq int64) error {
	for last := (auditlog.Part{Seq: auditlog.Start}); ; {
		next, err := r.rows.NextNames(last.Seq, last.Part)
		if err != nil || next == nil || next.Seq > lastSeq {
			return err
		}
		if err := out.Write(backup.Row{Names: next}); err != nil {
			return err
		}
		last = *next
	}
}

func (r *reader) backUpViews(out *backup.Writer) error {
	for _, g := range r.Grants {
		parts, err := r.rows.View(g.Name)
		if err != nil {
			return err
		}
		for i, part := range parts {
			if err := out.Write(backup.Row{View: &backup.ViewPart{Name: g.Name, Part: int64(i + 1), Body: part}}); err != nil {
				return err
			}
		}
	}
	return nil
}

func writePage(out *backup.Writer, table backend.Table, page []backend.Record) error {
	for i := range page {
		row := backup.Row{Record: &page[i]}
		if table == backend.Earlier {
			row = backup.Row{Earlier: &page[i]}
		}
		if err := out.Write(row); err != nil {
			return err
		}
	}
	return nil
}
