package credstore_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"reflect"
	"slices"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

// withEverything makes a store in which the names have earlier values, and one has a grant.
func (p place) withEverything() *credstore.Store {
	s := p.create(values{"web/a": "first", "b": "first"})
	must(s.Import(p.ctx, values{"web/a": "second", "b": "second"}.credentials(), true, nil))
	must(s.AddGrant(p.ctx, web(0, 1)))
	return s
}

// A write is a call that changes the store of withEverything.
type write struct {
	do func(context.Context, *credstore.Store) error
	// scrub is how hard the database must then try to be rid of what was destroyed.
	scrub backend.Effort
}

var writes = map[string]write{
	"Set": {do: func(ctx context.Context, s *credstore.Store) error { return s.Set(ctx, "web/a", []byte("third")) }},
	"Import": {do: func(ctx context.Context, s *credstore.Store) error {
		return failure(s.Import(ctx, values{"web/a": "third", "b": "second", "c": "third"}.credentials(), true, nil))
	}},
	"Edit": {do: func(ctx context.Context, s *credstore.Store) error {
		return failure(s.Edit(ctx, values{"web/a": "second", "b": "second"}.credentials(), values{"b": "third", "c": "third"}.credentials()))
	}},
	"Copy": {do: func(ctx context.Context, s *credstore.Store) error {
		return failure(s.Copy(ctx, credstore.CopyOptions{From: "web/a", To: "c", Move: true}))
	}},
	"Delete": {do: func(ctx context.Context, s *credstore.Store) error { return s.Delete(ctx, "web/a", "b") }},
	"Revert": {do: func(ctx context.Context, s *credstore.Store) error { return failure(s.RevertChange(ctx, 3)) }},
	"AddGrant": {do: func(ctx context.Context, s *credstore.Store) error {
		return failure(s.AddGrant(ctx, credstore.Grant{Name: "all", Prefixes: []string{"b", "w"}, Recipients: web(0).Recipients}))
	}},
	"ActivateVersion": {do: func(ctx context.Context, s *credstore.Store) error { return s.ActivateVersion(ctx, 3) }},
	"ReplacePhrase": {do: func(ctx context.Context, s *credstore.Store) error {
		return s.ReplacePhrase(ctx, fingerprint(0), phrase(3))
	}},
	"RemoveGrant": {func(ctx context.Context, s *credstore.Store) error {
		return failure(s.RemoveGrant(ctx, credstore.Grant{Name: "web", Recipients: web(1).Recipients}))
	}, backend.Quick},
	"Purge":   {func(ctx context.Context, s *credstore.Store) error { return s.Purge(ctx, "web/a", "b") }, backend.Asked},
	"Destroy": {func(ctx context.Context, s *credstore.Store) error { return s.Destroy(ctx, "web/a", "b") }, backend.Asked},
	"SetKeep": {func(ctx context.Context, s *credstore.Store) error { return s.SetKeep(ctx, 0) }, backend.Asked},
}

func (s *spiedStore) scrubbed(p place, want backend.Effort) {
	p.Helper()
	if got := slices.Max(append(s.db.scrubs, backend.NoScrub)); got != want || slices.Contains(s.db.scrubs, backend.NoScrub) {
		p.Errorf("scrubs %v, want effort %d", s.db.scrubs, want)
	}
	s.db.scrubs = nil
}

func TestEveryWriteIsOneTransaction(t *testing.T) {
	p := sqlitePlace(t)
	p.withEverything()
	before := p.snapshot()
	for name, w := range writes {
		t.Run(name, func(t *testing.T) {
			p := place{t, p.ctx, p.location}
			p.putBack(before)
			before, s := p.snapshot(), p.spyOn(credstore.OpenOptions{})
			s.db.failCommit = true
			p.is(w.do(p.ctx, s.Store), errInjected)
			if !reflect.DeepEqual(p.snapshot(), before) {
				t.Error("a write that failed has changed the store")
			}

			s.db.failCommit, s.db.failScrub = false, true
			p.ok(w.do(p.ctx, s.Store))
			p.ok(failure(s.Verify(p.ctx, nil)))
			s.scrubbed(p, w.scrub)
			if s.db.commits != 1 || len(p.snapshot().log) == len(before.log) || (len(s.warnings) > 0) != (w.scrub == backend.Asked) {
				t.Errorf("%d commits, and the warnings %q", s.db.commits, s.warnings)
			}
		})
	}
}

func TestNoWriteFollowsAnOldStateRow(t *testing.T) {
	p := sqlitePlace(t)
	s := p.withEverything()
	old := p.state()
	must(s.RemoveGrant(p.ctx, credstore.Grant{Name: "web"}))
	p.putState(old)
	for name, w := range writes {
		t.Log(name)
		p.is(w.do(p.ctx, p.open(phrase(0))), credstore.ErrAuthentication)
	}
}

func TestAWriteThatDestroysAValueScrubsIt(t *testing.T) {
	p := sqlitePlace(t)
	p.createFormat1(values{"a": "1", "b": "1", "c": "1", "d": "1"})
	s := p.spyOn(credstore.OpenOptions{})
	p.set(s.Store, "a", "2")
	s.scrubbed(p, backend.Quick)
	p.ok(s.Delete(p.ctx, "c"))
	s.scrubbed(p, backend.Quick)
	p.ok(s.Destroy(p.ctx, "d"))
	s.scrubbed(p, backend.Asked)

	must(s.Upgrade(p.ctx, nil))
	p.ok(s.SetKeep(p.ctx, 1))
	p.ok(s.SetKeep(p.ctx, 1))
	prints(p, len(s.db.scrubs), "2") // the first one may have failed
	s.scrubbed(p, backend.Asked)
	p.set(s.Store, "a", "3", "3")
	s.scrubbed(p, backend.NoScrub)
	p.set(s.Store, "a", "4")
	s.scrubbed(p, backend.Light)
	p.damage("b")
	p.set(s.Store, "b", "2")
	s.scrubbed(p, backend.Quick)

	// The same value again moves to the active key, which leaves old ciphertext behind.
	p.ok(s.ActivateVersion(p.ctx, 3))
	p.set(s.Store, "b", "2")
	s.scrubbed(p, backend.Quick)
	prints(p, p.record("b").Version, "3")
	p.ok(s.SetKeep(p.ctx, 0))
	s.scrubbed(p, backend.Asked)
	p.set(s.Store, "b", "3")
	s.scrubbed(p, backend.Quick)
	p.holds(s.Store, values{"a": "4", "b": "3"})
}

func TestADryRunTakesNoLock(t *testing.T) {
	p := sqlitePlace(t)
	p.withEverything()
	s := p.spyOn(credstore.OpenOptions{})
	plan := must(s.PlanImport(p.ctx, values{"web/a": "third", "b": "second", "c": ""}.credentials(), true))
	prints(p, plan, "{[c] [web/a]}")
	p.is(failure(s.PlanImport(p.ctx, values{"b": "third"}.credentials(), false)), credstore.ErrConflict)
	prints(p, must(s.Copy(p.ctx, credstore.CopyOptions{From: "b", To: "web/b", Move: true, DryRun: true})), "{1 [{b removed} {web/b added}] [web] 0}")
	for _, o := range []credstore.RevertOptions{{Name: "b", To: 2}, {Prefix: "b", To: 2}} {
		o.DryRun = true
		prints(p, must(s.RevertWith(p.ctx, o)), "{[{b replaced}] 2}")
	}
	prints(p, must(s.RevertWith(p.ctx, credstore.RevertOptions{To: 1, DryRun: true})), "{[{b removed} {web/a removed}] 1}")
	prints(p, must(s.RevertWith(p.ctx, credstore.RevertOptions{Change: 3, DryRun: true})), "{[{b replaced} {web/a replaced}] 0}")
	prints(p, []int{s.db.locks, len(s.db.scrubs)}, "[0 0]")
}

func TestAReadThatIsRepeatedGivesTheSameResult(t *testing.T) {
	p := sqlitePlace(t)
	p.withEverything()
	s := p.spyOn(credstore.OpenOptions{})
	readAll := func() string {
		return fmt.Sprint(
			p.contents(s.Store), must(s.List(p.ctx, "")), must(s.History(p.ctx, "b")), must(s.Grants(p.ctx)), must(s.Status(p.ctx)),
			must(s.Describe(p.ctx, credstore.DescribeOptions{})), must(s.Changes(p.ctx, credstore.ChangesOptions{})),
			must(s.PlanImport(p.ctx, values{"c": ""}.credentials(), false)),
			must(s.Copy(p.ctx, credstore.CopyOptions{From: "b", To: "c", DryRun: true})),
			must(s.RevertWith(p.ctx, credstore.RevertOptions{Change: 3, DryRun: true})))
	}
	once := readAll()
	prints(p, must(s.GetAll(p.ctx, "", nil)), "[{b [REDACTED]} {web/a [REDACTED]}]")
	s.db.readTwice = true
	prints(p, readAll(), once)

	// A backup cannot take back what it has written.
	var file bytes.Buffer
	p.says(failure(s.Backup(p.ctx, &file, nil)), "try again")
	prints(p, bytes.Count(file.Bytes(), []byte("alknetBackup")), "1")
}

func TestLongWorkStopsWhenItIsCancelled(t *testing.T) {
	p := sqlitePlace(t)
	s := p.withEverything()
	ctx, cancel := context.WithCancel(p.ctx)
	defer cancel()
	p.is(failure(s.Backup(ctx, io.Discard, func(int, int) { cancel() })), context.Canceled)
}
