package credstore_test

import (
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

func TestDeleteReadsTheLogOnlyIfThatCanHelp(t *testing.T) {
	p := sqlitePlace(t)
	p.createFormat1(values{"é": "1"})
	s := p.spyOn(credstore.OpenOptions{})
	p.ok(s.Delete(p.ctx))
	p.is(s.Delete(p.ctx, "typo"), credstore.ErrNotFound)
	p.ok(s.Delete(p.ctx, "e\u0301"))
	prints(p, s.db.locks, "2")
	p.holds(s.Store, values{})
}

func TestDeleteSeesARemovalThatCameAfterItReadTheLog(t *testing.T) {
	p := sqlitePlace(t)
	other := p.create(values{"a": "1"})
	p.drop(backend.Current, p.record("a"))
	db := &hooked{DB: backend.Unwrap(p.connect())}
	db.before = func() {
		db.before = func() { p.ok(other.Delete(p.ctx, "a")) }
	}
	p.is(must(credstore.Open(p.ctx, backend.Wrap(db), credstore.Phrases(phrase(0)))).Delete(p.ctx, "a"), credstore.ErrNotFound)
}
