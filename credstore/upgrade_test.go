package credstore_test

import (
	"context"
	"errors"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

func (p place) createFormat1(v values) *credstore.Store {
	s := must(credstore.CreateWith(p.ctx, p.connect(), phrase(0), credstore.CreateOptions{Format: 1}))
	must(s.Import(p.ctx, v.credentials(), false, nil))
	return s
}

func TestFormat1WorksAsItDidAndSaysWhatNeedsMore(t *testing.T) {
	conform(t, func(p place) {
		s := p.createFormat1(values{"a": "1", "b": "2", "c": "3"})
		p.set(s, "a", "new")
		p.ok(s.Delete(p.ctx, "b"))
		p.ok(s.Destroy(p.ctx, "c"))
		p.is(s.Delete(p.ctx, "a", "b"), credstore.ErrNotFound)
		p.ok(s.Delete(p.ctx))
		p.ok(s.SetIf(p.ctx, "d", nil, credstore.Absent))
		p.is(s.SetIf(p.ctx, "d", nil, credstore.Absent), credstore.ErrChanged)
		for _, err := range []error{
			failure(s.History(p.ctx, "a")), failure(s.GetAt(p.ctx, "a", 2)), failure(s.Revert(p.ctx, "a", 2)), failure(s.RevertChange(p.ctx, 2)),
			failure(s.Describe(p.ctx, credstore.DescribeOptions{})), failure(s.RemoveGrant(p.ctx, web())),
			s.Purge(p.ctx, "a"), s.SetKeep(p.ctx, 1), s.SetIf(p.ctx, "a", nil, 2),
		} {
			p.is(err, credstore.ErrNeedsUpgrade)
		}
		p.holds(s, values{"a": "new", "d": ""})
		prints(p, must(s.State(p.ctx)).Keep, "0")

		var told [2]int
		prints(p, must(s.Upgrade(p.ctx, func(done, total int) { told = [2]int{done, total} })), "true")
		prints(p, told, "[2 2]")
	})
}

func TestUpgrade(t *testing.T) {
	conform(t, func(p place) {
		want := values{"a": "1", "b": "2"}
		s := p.createFormat1(want)
		p.ok(s.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)))
		old, state := p.record("a"), p.state()
		p.damage("a")
		p.is(failure(s.Upgrade(p.ctx, nil)), credstore.ErrAuthentication)
		p.put(old)
		p.is(failure(p.open(phrase(3)).Upgrade(p.ctx, nil)), credstore.ErrWrongPhrase)
		if string(p.state().Body) != string(state.Body) {
			p.Error("a refused upgrade changed the state")
		}

		// It overtakes a sweep, whose batch has the old kind of tag.
		sweeping := backend.Wrap(&hooked{backend.Unwrap(p.connect()), func() { must(s.Upgrade(p.ctx, nil)) }})
		must(must(credstore.Open(p.ctx, sweeping, credstore.Phrases(phrase(0), phrase(3)))).Sweep(p.ctx, nil))
		if status := must(s.Status(p.ctx)); status.Format != 2 || status.Keep != 10 || status.Stale != 0 || must(s.Upgrade(p.ctx, nil)) {
			p.Errorf("status %+v", status)
		}
		p.holds(s, want)
		p.historyOfA(s, "4 upgrade")
		p.says(failure(s.RevertChange(p.ctx, 4)), "cannot be undone")

		p.put(old)
		p.names(s, "a", "old copy put back")
		p.set(s, "a", "1")
		p.drop(backend.Current, p.record("b"))
		p.names(s, "b", "it was deleted")
	})
}

func TestRestoreKeepsABackupsFormat(t *testing.T) {
	conform(t, func(p place) {
		s := p.createFormat1(values{"a": "1"})
		format1 := p.backup(s)
		must(s.Upgrade(p.ctx, nil))
		p.set(s, "a", "2")
		format2 := p.backup(s)
		p.ok(s.Delete(p.ctx, "a"))
		for i, backup := range [][]byte{format1, format2, format1} {
			p.ok(p.restore(backup))
			restored := p.open(phrase(0))
			if status := must(restored.Status(p.ctx)); status.Format != 1+i%2 || status.Earlier != i%2 {
				p.Errorf("status %+v", status)
			}
			must(restored.Upgrade(p.ctx, nil))
			p.holds(restored, values{"a": []string{"1", "2"}[i%2]})
			p.ok(restored.Delete(p.ctx, "a"))
		}
	})
}

func TestOnlyTheFormatsThatExistCanBeCreated(t *testing.T) {
	p := sqlitePlace(t)
	p.says(failure(credstore.CreateWith(p.ctx, p.connect(), phrase(0), credstore.CreateOptions{Format: 3})), "no format 3")
}

// A lockIgnorer changes a record in the middle of an upgrade, as a PostgreSQL client
// could that does not take the writers' lock.
type lockIgnorer struct {
	backend.DB
	forged backend.Record
}

func (l lockIgnorer) WriteTx(ctx context.Context, write func(backend.Writer) error) error {
	return l.DB.WriteTx(ctx, func(w backend.Writer) error { return write(forgingWriter{w, l.forged}) })
}

type forgingWriter struct {
	backend.Writer
	forged backend.Record
}

func (w forgingWriter) ResetFormat2(needed bool) error {
	return errors.Join(w.Put([]backend.Record{w.forged}), w.Writer.ResetFormat2(needed))
}

func TestAnUpgradeGivesNoForgedRecordAGoodTag(t *testing.T) {
	p := sqlitePlace(t)
	s := p.createFormat1(values{"a": "1", "b": "2"})
	forged := p.record("a")
	forged.Envelope = p.record("b").Envelope
	db := backend.Wrap(lockIgnorer{backend.Unwrap(p.connect()), forged})
	upgraded, err := must(credstore.Open(p.ctx, db, credstore.Phrases(phrase(0)))).Upgrade(p.ctx, nil)
	p.is(err, credstore.ErrAuthentication)
	prints(p, upgraded, "false")

	p.rewriteAudit(func(log []backend.Entry) []backend.Entry { return log[1:] })
	p.is(failure(s.Upgrade(p.ctx, nil)), credstore.ErrAuthentication)
}
