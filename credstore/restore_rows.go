package credstore

import (
	"context"
	"io"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/backup"
)

// An openedBackup is a backup whose header has been authenticated.
type openedBackup struct {
	file   *backup.Reader
	header backup.Header
	keys   *keys
	meter  meter
}

// openBackup reads the header. Wipe the result's keys.
func openBackup(ctx context.Context, r io.Reader, phrases *phraseSet, progress Progress) (*openedBackup, error) {
	file := backup.NewReader(r)
	header, err := file.Header()
	if err != nil {
		return nil, err
	}
	in := &openedBackup{file: file, header: header, meter: meter{progress: progress, total: header.Records}}
	err = phrases.withPhrases(ctx, func(phrases *phraseLookup) (err error) {
		in.keys, err = authenticate(phrases, in.stateRow())
		return err
	})
	return in, err
}

func (in *openedBackup) stateRow() backend.State {
	return backend.State{Body: in.header.State, Tag: in.header.StateTag}
}

// fill gives a store that has no log and no records all of the backup's rows, in
// place of its own.
func (in *openedBackup) fill(ctx context.Context, w backend.Writer) error {
	if err := w.ResetFormat2(in.keys.state.Format == format2); err != nil {
		return err
	}
	_, err := in.copyTo(ctx, w)
	return err
}

// copyTo reads everything after the header, in batches of bounded size, and returns
// the backup's tag. It writes rows before the backup is known to be whole, or none
// if to is nil.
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

// A rowBatch gathers a backup's rows for a database.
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

// add reports false for a row that a database would refuse.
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
