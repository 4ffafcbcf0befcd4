package credstore_test

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

// watched counts what is read of a database, and can say that it is a standby.
type watched struct {
	backend.DB
	standby                       bool
	entries, lockedEntries, bytes int
}

func (w *watched) ReadTx(ctx context.Context, read func(backend.Reader) error) error {
	return w.DB.ReadTx(ctx, func(r backend.Reader) error { return read(watchedReader{r, w}) })
}

func (w *watched) WriteTx(ctx context.Context, write func(backend.Writer) error) error {
	return w.DB.WriteTx(ctx, func(tx backend.Writer) error { return write(watchedWriter{tx, w}) })
}

func tally(count *int) func([]backend.Entry, error) ([]backend.Entry, error) {
	return func(page []backend.Entry, err error) ([]backend.Entry, error) {
		*count += len(page)
		return page, err
	}
}

type watchedReader struct {
	backend.Reader
	*watched
}

func (r watchedReader) View(name string) ([][]byte, error) { return r.Reader.View(name) }

func (r watchedReader) IsStandby() bool { return r.standby }

func (r watchedReader) Audit(after int64) ([]backend.Entry, error) {
	return tally(&r.entries)(r.Reader.Audit(after))
}

func (r watchedReader) Entries(seqs []int64) ([]backend.Entry, error) {
	return tally(&r.entries)(r.Reader.Entries(seqs))
}

func (r watchedReader) Read(table backend.Table) backend.TableReader {
	return watchedTable{r.Reader.Read(table), r.watched}
}

type watchedWriter struct {
	backend.Writer
	w *watched
}

func (tx watchedWriter) Audit(after int64) ([]backend.Entry, error) {
	return tally(&tx.w.lockedEntries)(tx.Writer.Audit(after))
}

func (tx watchedWriter) Read(table backend.Table) backend.TableReader {
	return watchedTable{tx.Writer.Read(table), tx.w}
}

type watchedTable struct {
	backend.TableReader
	w *watched
}

func (t watchedTable) weigh(records []backend.Record, err error) ([]backend.Record, error) {
	for _, r := range records {
		t.w.bytes += len(r.Envelope)
	}
	return records, err
}

func (t watchedTable) Lookup(names []string) ([]backend.Record, error) {
	return t.weigh(t.TableReader.Lookup(names))
}

func (t watchedTable) Load(ids []int64) ([]backend.Record, error) {
	return t.weigh(t.TableReader.Load(ids))
}

func (p place) watch(o credstore.OpenOptions) (*credstore.Store, *watched) {
	w := &watched{DB: backend.Unwrap(p.connect())}
	return must(credstore.OpenWith(p.ctx, backend.Wrap(w), credstore.Phrases(phrase(0)), o)), w
}

func TestALongLogIsNotReadUnderTheLock(t *testing.T) {
	p, names := sqlitePlace(t), numbered(1000)
	other := p.create(names)
	s, w := p.watch(credstore.OpenOptions{Checkpoints: t.TempDir()})
	p.set(s, "a", "1")
	p.ok(other.Delete(p.ctx, slices.Collect(maps.Keys(names))...))

	p.is(s.Delete(p.ctx, "typo"), credstore.ErrNotFound)
	p.is(s.Purge(p.ctx, "typo"), credstore.ErrNotFound)
	must(s.RevertChange(p.ctx, 3))
	must(s.RevertWith(p.ctx, credstore.RevertOptions{Prefix: "name0000", To: 2}))
	if w.lockedEntries > 10 {
		t.Errorf("%d entries were read under the lock", w.lockedEntries)
	}
	w.entries = 0
	if changes := must(s.Changes(p.ctx, credstore.ChangesOptions{Limit: 20})); len(changes) != 20 || w.entries > 200 {
		t.Errorf("%d entries were read for %d changes", w.entries, len(changes))
	}
}

func TestOnlyTheEarlierValuesThatAreNeededAreRead(t *testing.T) {
	const size = 10_000
	p := sqlitePlace(t)
	p.create(nil)
	s, w := p.watch(credstore.OpenOptions{})
	for i := range 10 {
		p.set(s, "a", strings.Repeat(fmt.Sprint(i), size))
	}
	w.bytes = 0
	must(s.Describe(p.ctx, credstore.DescribeOptions{Deleted: true}))
	must(s.RevertChange(p.ctx, 11))
	if w.bytes < size || w.bytes > 2*size {
		t.Errorf("%d bytes were read to revert one value", w.bytes)
	}
}

func TestAStandbyThatLagsRaisesNoAlarm(t *testing.T) {
	p := sqlitePlace(t)
	p.create(nil)
	var warnings int
	s, w := p.watch(credstore.OpenOptions{Checkpoints: t.TempDir(), Warn: func(string) { warnings++ }})
	old, log := p.state(), []backend.Entry(nil)
	p.rewriteAudit(func(entries []backend.Entry) []backend.Entry {
		log = entries
		return entries
	})
	p.ok(s.SetKeep(p.ctx, 3))
	p.putState(old)
	p.rewriteAudit(func([]backend.Entry) []backend.Entry { return log })

	w.standby = true
	p.holds(s, values{})
	w.standby = false
	p.is(failure(s.Verify(p.ctx, nil)), credstore.ErrRolledBack)
	if warnings != 1 {
		t.Errorf("%d warnings", warnings)
	}
}
