package credstore_test

import (
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

func TestRevertingAPrefixTouchesNoOtherName(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(values{"app/same": "1", "app/replaced": "1", "app/removed": "1", "app/back": "1", "a_é%/KEY": "1"})
		want := values{"app/replaced": "2", "app/added": "2", "app/brief": "2", "app/back": "2", "a_é%/KEY": "2"}
		for _, name := range nearMisses {
			want[name] = "2"
		}
		must(s.Import(p.ctx, want.credentials(), true, nil))
		p.ok(s.Delete(p.ctx, "app/removed", "app/brief"))
		p.set(s, "app/back", "1")
		p.set(s, "app/same", "1")

		for _, names := range []string{"[{app/added removed} {app/removed added} {app/replaced replaced}]", "[]"} {
			prints(p, must(s.RevertWith(p.ctx, credstore.RevertOptions{Prefix: "app/", To: 2})), "{"+names+" 2}")
			p.logEndsWith(s, "set app/same", "revert 3")
		}
		must(s.RevertWith(p.ctx, credstore.RevertOptions{Prefix: "a_e\u0301%/", To: 2}))
		delete(want, "app/added")
		delete(want, "app/brief")
		for _, name := range []string{"app/same", "app/replaced", "app/removed", "app/back", "a_é%/KEY"} {
			want[name] = "1"
		}
		p.holds(s, want)
	})
}

func TestARevertThatCannotBeWholeChangesNothing(t *testing.T) {
	p := sqlitePlace(t)
	s := p.createFormat1(values{"a": "1", "b": "1", "c": "1"})
	must(s.Upgrade(p.ctx, nil))
	must(s.Import(p.ctx, values{"a": "2", "b": "2"}.credentials(), true, nil))
	p.ok(s.Purge(p.ctx, "b"))
	p.ok(s.Destroy(p.ctx, "c"))
	for words, o := range map[string]credstore.RevertOptions{
		`"b": its value as of change 3 is no longer kept`: {To: 3},
		`"c": its value as of change 3 is no longer kept`: {Prefix: "c", To: 3},
		"before its upgrade":                              {Prefix: "a", To: 2},
		"no name has ever started":                        {Prefix: "A", To: 3},
		"no change 8":                                     {To: 8},
		"no change -1":                                    {To: -1},
		"no change -2":                                    {Change: -2},
	} {
		_, err := s.RevertWith(p.ctx, o)
		p.is(err, credstore.ErrNotFound)
		p.says(err, words)
	}
	for _, o := range []credstore.RevertOptions{
		{}, {Prefix: "a"}, {Name: "a", Prefix: "a", To: 3}, {Name: "a", Change: 4}, {Change: 4, To: 3}, {Change: 4, Prefix: "a"},
	} {
		p.says(failure(s.RevertWith(p.ctx, o)), "or a change, or")
	}
	p.is(failure(s.RevertWith(p.ctx, credstore.RevertOptions{Name: "a=b"})), credstore.ErrInvalidName)
	p.is(failure(s.Revert(p.ctx, "", 3)), credstore.ErrInvalidName)
	p.holds(s, values{"a": "2", "b": "2"})
	prints(p, must(s.RevertWith(p.ctx, credstore.RevertOptions{To: 7})), "{[] 7}")
}

func TestARevertMayBeRepeatedAfterItPushedItsOwnValueOut(t *testing.T) {
	for _, o := range []credstore.RevertOptions{{Name: "e\u0301", To: 2}, {Prefix: "é", To: 2}} {
		p := sqlitePlace(t)
		s := p.create(values{"é": "1"})
		p.ok(s.SetKeep(p.ctx, 1))
		p.set(s, "é", "2")
		prints(p, must(s.RevertWith(p.ctx, o)), "{[{é replaced}] 2}")
		prints(p, must(s.RevertWith(p.ctx, o)), "{[] 2}")
		p.holds(s, values{"é": "1"})
		if o.Name != "" {
			p.logEndsWith(s, "revert é", "revert é")
		}
		o.To = 3
		p.is(failure(s.RevertWith(p.ctx, o)), credstore.ErrNotFound)
	}
}

func TestARevertSeesAWriteThatCameJustBeforeItsLock(t *testing.T) {
	p := sqlitePlace(t)
	s := p.withEverything()
	racing := func(name string) *credstore.Store {
		db := backend.Wrap(&hooked{backend.Unwrap(p.connect()), func() { p.set(s, name, "third") }})
		return must(credstore.Open(p.ctx, db, credstore.Phrases(phrase(0))))
	}
	p.is(failure(racing("b").RevertChange(p.ctx, 3)), credstore.ErrChanged)
	must(racing("c").RevertWith(p.ctx, credstore.RevertOptions{To: 2}))
	p.holds(s, values{"web/a": "first", "b": "first"})
}

func TestARevertMendsARecordThatIsDamagedOrWasPutBack(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a": "", "b": "1"})
	old := p.record("b")
	must(s.Import(p.ctx, values{"a": "2", "b": "2"}.credentials(), true, nil))
	p.damage("a")
	p.put(old)
	prints(p, must(s.RevertChange(p.ctx, 3)), "2")
	p.holds(s, values{"a": "", "b": "1"})
}

func TestChangesAreListedNewestFirst(t *testing.T) {
	p := sqlitePlace(t)
	s := p.createFormat1(values{"old": "1"})
	p.is(failure(s.Changes(p.ctx, credstore.ChangesOptions{})), credstore.ErrNeedsUpgrade)
	must(s.Upgrade(p.ctx, nil))
	must(s.Import(p.ctx, credstore.Credentials{{Name: "é/b"}, {Name: "é/a"}, {Name: "café/a"}}, false, nil))
	p.set(s, "old", "2", "2")
	p.ok(s.Delete(p.ctx, "é/a"))
	for want, o := range map[string]credstore.ChangesOptions{
		"[[{é/a removed}] [{old replaced}] [{café/a added} {é/a added} {é/b added}]]": {},
		"[[{é/a removed}] [{old replaced}]]":                                          {Limit: 2},
		"[[{é/a removed}] [{é/a added} {é/b added}]]":                                 {Prefix: "e\u0301/"},
		"[[{old replaced}]]": {Change: 5},
		"[[{é/a removed}]]":  {Change: 7},
		"[[]]":               {Change: 3},
	} {
		prints(p, namesOf(must(s.Changes(p.ctx, o))), want)
	}
	for _, change := range []int64{-1, 8} {
		p.is(failure(s.Changes(p.ctx, credstore.ChangesOptions{Change: change})), credstore.ErrNotFound)
	}
	p.rewriteAudit(func(log []backend.Entry) []backend.Entry {
		log[4].Body = append(log[4].Body, ' ')
		return log
	})
	p.is(failure(s.Changes(p.ctx, credstore.ChangesOptions{})), credstore.ErrAuthentication)
}
