package credstore_test

import (
	"bytes"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/grant"
	"github.com/alknet/vault/credstore/internal/backend"
)

// A home remembers checkpoints for the handles that it opens.
type home struct {
	place
	folder string
}

func (p place) home() home { return home{p, filepath.Join(p.TempDir(), "seen")} }

func (h home) open() *spiedStore { return h.spyOn(credstore.OpenOptions{Checkpoints: h.folder}) }

func (h home) verify() error { return failure(h.open().Verify(h.ctx, nil)) }

func TestEveryCallWarnsOnceOfARollback(t *testing.T) {
	p := sqlitePlace(t)
	p.create(values{"a": "1"})
	old := p.snapshot()
	for name, call := range map[string]func(*spiedStore) error{
		"Get":     func(s *spiedStore) error { return failure(s.Get(p.ctx, "a")) },
		"GetAll":  func(s *spiedStore) error { return failure(s.GetAll(p.ctx, "", nil)) },
		"List":    func(s *spiedStore) error { return failure(s.List(p.ctx, "")) },
		"History": func(s *spiedStore) error { return failure(s.History(p.ctx, "a")) },
		"State":   func(s *spiedStore) error { return failure(s.State(p.ctx)) },
		"Status":  func(s *spiedStore) error { return failure(s.Status(p.ctx)) },
		"Set":     func(s *spiedStore) error { return s.Set(p.ctx, "b", nil) },
		"a dry run": func(s *spiedStore) error {
			return failure(s.Copy(p.ctx, credstore.CopyOptions{From: "a", To: "b", DryRun: true}))
		},
	} {
		h := p.home()
		s := h.open()
		p.set(s.Store, "a", "2")
		p.ok(call(s))
		prints(p, s.warnings, "[]")

		p.putBack(old)
		for range 2 {
			if p.ok(call(s)); len(s.warnings) != 1 {
				t.Errorf("%s: warnings %q", name, s.warnings)
			}
		}
		p.is(h.verify(), credstore.ErrRolledBack)
		p.putBack(old)
	}
}

func TestWhatMovesTheCheckpointOn(t *testing.T) {
	p := sqlitePlace(t)
	other := p.create(nil)
	for name, c := range map[string]struct {
		call    func(*spiedStore) error
		notices bool
	}{
		"Status":                         {func(s *spiedStore) error { return failure(s.Status(p.ctx)) }, true},
		"Verify":                         {func(s *spiedStore) error { return failure(s.Verify(p.ctx, nil)) }, true},
		"a write that has nothing to do": {func(s *spiedStore) error { return s.ActivateVersion(p.ctx, 2) }, true},
		"List":                           {func(s *spiedStore) error { return failure(s.List(p.ctx, "")) }, false},
	} {
		h := p.home()
		p.ok(h.verify())
		old := p.snapshot()
		p.set(other, "a", "1")
		p.ok(c.call(h.open()))
		p.putBack(old)
		if warnings := h.open().warnings; (len(warnings) > 0) != c.notices {
			t.Errorf("after %s, opening gives the warnings %q", name, warnings)
		}
	}
}

func TestARollbackIsNoticedAfterTheLogHasGrownAgain(t *testing.T) {
	conform(t, func(p place) {
		other, h := p.create(nil), p.home()
		old := p.snapshot()
		p.set(h.open().Store, "a", "lost")
		p.putBack(old)
		p.set(other, "a", "as long")
		prints(p, len(h.open().warnings), "1")
		for range 2 {
			p.is(h.verify(), credstore.ErrRolledBack)
			p.set(h.open().Store, "b", "longer", "and longer")
		}

		h.spyOn(credstore.OpenOptions{Checkpoints: h.folder, AcceptRollback: true})
		p.putBack(old)
		p.is(h.verify(), credstore.ErrRolledBack)
		h.spyOn(credstore.OpenOptions{Checkpoints: h.folder, AcceptRollback: true})
		p.ok(h.verify())
	})
}

func TestARememberedEntryThatWasGraftedIntoAnotherLogDoesNotCount(t *testing.T) {
	p := sqlitePlace(t)
	other, h := p.create(nil), p.home()
	old := p.snapshot()
	p.set(h.open().Store, "a", "lost")
	remembered := p.snapshot().log[1]
	p.putBack(old)
	p.set(other, "b", "1", "2")
	p.rewriteAudit(func(log []backend.Entry) []backend.Entry { return []backend.Entry{log[0], remembered, log[2]} })

	s := h.open()
	must(s.Status(p.ctx))
	prints(p, len(s.warnings), "1")
}

func TestAfterARollbackARemovedReaderGetsNothingNew(t *testing.T) {
	for name, remove := range map[string]credstore.Grant{
		"a recipient": {Name: "web", Recipients: web(1).Recipients},
		"a prefix":    {Name: "web", Prefixes: []string{"db/"}},
		"the grant":   {Name: "web"},
	} {
		t.Run(name, func(t *testing.T) {
			p := sqlitePlace(t)
			p.create(values{"web/a": "old", "web/b": "old", "db/a": "old"})
			h := p.home()
			s := h.open()
			must(s.AddGrant(p.ctx, credstore.Grant{Name: "web", Prefixes: []string{"web/", "db/"}, Recipients: web(0, 1).Recipients}))
			old := p.snapshot()
			must(s.RemoveGrant(p.ctx, remove))
			p.putBack(old)

			for _, err := range []error{
				s.Set(p.ctx, "db/a", []byte("new")),
				s.Set(p.ctx, "db/b", []byte("new")),
				failure(s.Import(p.ctx, values{"other": "new", "db/a": "new"}.credentials(), true, nil)),
				failure(s.Edit(p.ctx, values{"web/b": "old"}.credentials(), values{"web/a2": "new"}.credentials())),
				failure(s.AddGrant(p.ctx, credstore.Grant{Name: "web", Prefixes: []string{"more/"}})),
			} {
				p.is(err, credstore.ErrRolledBack)
			}
			p.sees(reader(1, 0), values{"web/a": "old", "web/b": "old", "db/a": "old"})

			// Whatever takes access away still works, and does not end the alarm.
			p.set(s.Store, "other", "new")
			p.ok(s.Delete(p.ctx, "web/b"))
			p.ok(s.Purge(p.ctx, "web/b"))
			p.ok(s.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)))
			p.is(s.Set(p.ctx, "db/a", []byte("new")), credstore.ErrRolledBack)
			must(s.RemoveGrant(p.ctx, credstore.Grant{Name: "web", Recipients: web(1).Recipients}))
			p.is(failure(reader(1, 0).Fetch(p.ctx, p.connect())), grant.ErrNotRecipient)
			p.is(h.verify(), credstore.ErrRolledBack)
		})
	}
}

func TestARollbackWithTheSameGrantsOnlyWarns(t *testing.T) {
	p := sqlitePlace(t)
	must(p.create(nil).AddGrant(p.ctx, web(0)))
	old := p.snapshot()
	s := p.home().open()
	p.set(s.Store, "web/a", "lost")
	p.putBack(old)
	p.set(s.Store, "web/a", "new")
	p.sees(reader(0, 0), values{"web/a": "new"})
	prints(p, len(s.warnings), "1")
}

func TestAWriteThatFailsIsNotRemembered(t *testing.T) {
	p := sqlitePlace(t)
	p.create(nil)
	h := p.home()
	s := h.open()
	s.db.failCommit = true
	p.is(s.Set(p.ctx, "a", nil), errInjected)
	p.ok(h.verify())
}

func TestEachCopyOfAStoreHasItsOwnCheckpoint(t *testing.T) {
	p, q := sqlitePlace(t), sqlitePlace(t)
	p.ok(q.restore(p.backup(p.create(nil))))
	h := p.home()
	p.set(h.open().Store, "a", "1", "2", "3")
	p.ok(home{q, h.folder}.verify())
}

func TestARestoreAtTheEndOfTheLogIsNoChangeToRemember(t *testing.T) {
	p, q := sqlitePlace(t), sqlitePlace(t)
	s, h := p.create(nil), q.home()
	p.ok(q.restore(p.backup(s)))
	p.ok(h.verify())
	p.ok(h.open().SetKeep(p.ctx, 10)) // a write that has nothing to do
	p.set(s, "a", "1")
	p.ok(q.update(h.open().Store, p.backup(s)))
	p.ok(h.verify())
}

func TestAnUpdateEndsTheAlarmAndIsRemembered(t *testing.T) {
	p := sqlitePlace(t)
	other, h := p.create(nil), p.home()
	first := p.snapshot()
	s := h.open()
	p.set(s.Store, "a", "1")
	second := p.snapshot()
	p.set(other, "a", "2")
	backup := p.backup(other)
	p.putBack(first)
	must(s.List(p.ctx, ""))

	must(s.UpdateFrom(p.ctx, bytes.NewReader(backup), credstore.UpdateOptions{}))
	prints(p, len(s.warnings), "1")
	p.putBack(second)
	must(s.List(p.ctx, ""))
	prints(p, len(s.warnings), "2")
}

func TestAFolderThatCannotBeMadeRemembersNothing(t *testing.T) {
	p := sqlitePlace(t)
	p.create(nil)
	old, file := p.snapshot(), filepath.Join(t.TempDir(), "file")
	p.ok(os.WriteFile(file, nil, 0o600))
	h := home{p, filepath.Join(file, "seen")}
	s := h.open()
	p.set(s.Store, "a", "1")
	p.putBack(old)
	p.holds(s.Store, values{})
	prints(p, s.warnings, "[]")
}

func TestAHandleRefusesAnotherStoreInItsPlace(t *testing.T) {
	p, q := sqlitePlace(t), sqlitePlace(t)
	created, opened := p.create(values{"a": "1"}), p.open(phrase(0))
	q.create(values{"a": "2"})
	p.putBack(q.snapshot())
	for _, s := range []*credstore.Store{created, opened} {
		p.says(s.Set(p.ctx, "b", nil), "another store")
		p.is(failure(s.Get(p.ctx, "a")), credstore.ErrAuthentication)
	}
}

func TestAHandleThatSawANewerKeyNeverWritesUnderAnOlderOne(t *testing.T) {
	for _, change := range []func(*credstore.Store) error{
		func(s *credstore.Store) error { return s.ActivateVersion(t.Context(), 3) },
		func(s *credstore.Store) error { return s.ReplacePhrase(t.Context(), fingerprint(0), phrase(3)) },
	} {
		p := sqlitePlace(t)
		s := p.create(values{"a": "1"})
		old := p.snapshot()
		p.ok(change(s))
		must(s.State(p.ctx))
		p.putBack(old)
		prints(p, text(s.Get(p.ctx, "a")), "1") // a read may come from a replica that lags
		p.is(s.Set(p.ctx, "b", nil), credstore.ErrAuthentication)
	}
}

func TestOnlyALongSearchIsMadeWithoutTheLock(t *testing.T) {
	p := sqlitePlace(t)
	p.create(nil)
	start := p.snapshot()
	for _, c := range []struct {
		remembers, rolledBack bool
		behind, locks         int
	}{{true, false, 100, 1}, {true, false, 101, 2}, {true, true, 102, 2}, {false, false, 101, 1}} {
		p.putBack(start)
		h, other, names := p.home(), p.open(phrase(0)), numbered(c.behind-1)
		if c.remembers {
			p.set(h.open().Store, "a", "1")
		}
		if c.rolledBack {
			p.putBack(start)
		}
		must(other.Import(p.ctx, names.credentials(), false, nil))
		p.ok(other.Delete(p.ctx, slices.Collect(maps.Keys(names))...))

		s := h.open()
		p.set(s.Store, "b", "2")
		if s.db.locks != c.locks || (len(s.warnings) > 0) != c.rolledBack {
			t.Errorf("%+v: %d locks, and the warnings %q", c, s.db.locks, s.warnings)
		}
	}
}

func TestAStoreThatIsWhereItWasLastSeenIsNotSearched(t *testing.T) {
	p := sqlitePlace(t)
	p.create(nil)
	s, w := p.watch(credstore.OpenOptions{Checkpoints: t.TempDir()})
	p.set(s, "a", "1")
	w.entries = 0
	must(s.List(p.ctx, ""))
	must(s.Status(p.ctx))
	prints(p, w.entries, "0")
}

func TestAStandbyWhoseLogDiffersRaisesTheAlarm(t *testing.T) {
	p := sqlitePlace(t)
	other := p.create(nil)
	old := p.snapshot()
	s, w := p.watch(credstore.OpenOptions{Checkpoints: t.TempDir()})
	p.set(s, "a", "lost")
	p.putBack(old)
	w.standby = true
	for _, value := range []string{"as long", "longer"} {
		p.set(other, "a", value)
		p.is(failure(s.Verify(p.ctx, nil)), credstore.ErrRolledBack)
	}
}

func TestAStoreWithNoFolderForCheckpointsWritesNone(t *testing.T) {
	p := sqlitePlace(t)
	t.Chdir(t.TempDir())
	p.holds(p.create(values{"a": "1"}), values{"a": "1"})
	prints(p, must(os.ReadDir(".")), "[]")
}

func TestEntriesThatTheStateDoesNotCoverAreNotTheStores(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(nil)
	old := p.state()
	p.set(s, "a", "1")
	later := p.backup(s)
	p.putState(old)
	prints(p, must(s.Supersedes(p.ctx, bytes.NewReader(later))), "false")
}
