package credstore_test

import (
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

func TestARecordUnderARetiredKeyIsRefusedByEveryRead(t *testing.T) {
	for name, replaceAndRetire := range map[string]func(place, *credstore.Store){
		"version": func(p place, s *credstore.Store) {
			p.ok(s.ActivateVersion(p.ctx, 3))
			must(s.Sweep(p.ctx, nil))
			p.ok(s.RetireBelow(p.ctx, 3))
		},
		"phrase": func(p place, s *credstore.Store) {
			p.ok(s.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)))
			must(s.Sweep(p.ctx, nil))
			p.ok(s.RetirePhrase(p.ctx, fingerprint(0)))
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := sqlitePlace(t)
			s := p.create(values{"web/a": "1"})
			p.set(s, "web/a", "2")
			current, earlier := p.record("web/a"), p.earlier("web/a")[0]
			replaceAndRetire(p, s)
			// The handle still has the old phrase, and the rows are the ones that the log expects.
			p.put(current)
			p.drop(backend.Earlier, p.earlier("web/a")[0])
			p.putEarlier(earlier)

			for _, err := range []error{
				failure(s.Get(p.ctx, "web/a")), failure(s.GetAll(p.ctx, "", nil)), failure(s.GetAt(p.ctx, "web/a", 2)),
				failure(s.Revert(p.ctx, "web/a", 2)), failure(s.Copy(p.ctx, credstore.CopyOptions{From: "web/a", To: "b"})),
				failure(s.Verify(p.ctx, nil)), failure(s.Sweep(p.ctx, nil)),
			} {
				p.is(err, credstore.ErrAuthentication)
				p.says(err, "retired key")
			}
			must(s.AddGrant(p.ctx, web(0)))
			signer := map[string]int{"version": 0, "phrase": 3}[name]
			p.is(failure(must(reader(0, signer).Fetch(p.ctx, p.connect())).Get("web/a")), credstore.ErrAuthentication)
		})
	}
}

func TestEachStepOfAChangeOfKeysMayBeRepeated(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a": "1"})
	for _, step := range []struct {
		do         func() error
		logged     string
		unfinished credstore.Change
		next       uint32
	}{
		{func() error { return s.ActivateVersion(p.ctx, 3) }, "rotate v3", credstore.NewVersion, 3},
		{func() error { return failure(s.Sweep(p.ctx, nil)) }, "sweep 1", "", 4},
		{func() error { return s.RetireBelow(p.ctx, 3) }, "retire below v3", "", 4},
		{func() error { return s.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)) }, "rekey " + fingerprint(3), credstore.NewPhrase, 3},
		{func() error { return s.ActivateVersion(p.ctx, 4) }, "rotate v4", credstore.NewPhrase, 4},
		{func() error { return failure(s.Sweep(p.ctx, nil)) }, "sweep 1", "", 5},
		{func() error { return s.RetirePhrase(p.ctx, fingerprint(0)) }, "retire " + fingerprint(0), "", 5},
	} {
		p.ok(step.do())
		p.logEndsWith(s, step.logged)
		once := must(s.Status(p.ctx))
		if once.Pending != step.unfinished || once.Unfinished() != step.unfinished || once.NextVersion() != step.next {
			t.Errorf("after %s: %+v", step.logged, once)
		}
		p.ok(step.do())
		prints(p, must(s.Status(p.ctx)).Checkpoint, once.Checkpoint.String())
	}
	p.ok(s.RetireBelow(p.ctx, 2))
	prints(p, must(s.State(p.ctx)).MinKeyVersion, "3")
}

func TestAnEmptyStoreRetiresNoKeyThatIsActive(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(nil)
	p.is(s.RetireBelow(p.ctx, 3), credstore.ErrKeyChange)
	p.is(s.RetirePhrase(p.ctx, fingerprint(0)), credstore.ErrKeyChange)
	p.is(failure(s.RetireLostPhrase(p.ctx, fingerprint(0))), credstore.ErrKeyChange)
	p.is(failure(s.RetireLostPhrase(p.ctx, fingerprint(1))), credstore.ErrKeyChange)

	p.ok(s.ActivateVersion(p.ctx, 3))
	prints(p, must(s.Status(p.ctx)).Unfinished(), "version")
	must(s.Sweep(p.ctx, nil))
	prints(p, must(s.Status(p.ctx)).Unfinished(), "")
}

func TestALostPhraseGivesUpOnlyItsOwnValues(t *testing.T) {
	conform(t, func(p place) {
		all := p.create(values{"web/lost": "1"})
		p.set(all, "web/lost", "2")
		must(all.AddGrant(p.ctx, web(0)))
		p.ok(all.ReplacePhrase(p.ctx, fingerprint(0), phrase(1)))
		p.set(all, "web/absent", "3")
		p.ok(all.ReplacePhrase(p.ctx, fingerprint(1), phrase(3)))
		p.set(all, "web/kept", "4")
		before := p.backup(all)
		p.says(failure(p.open(phrase(0), phrase(3)).RetireLostPhrase(p.ctx, fingerprint(0))), "not lost")

		s := p.open(phrase(3))
		p.is(s.Set(p.ctx, "web/kept", []byte("5")), credstore.ErrWrongPhrase)
		prints(p, must(s.RetireLostPhrase(p.ctx, fingerprint(0))), "2")
		prints(p, must(s.RetireLostPhrase(p.ctx, fingerprint(0))), "0")
		p.logEndsWith(s, "set web/kept", "retire "+fingerprint(0))
		prints(p, must(s.Status(p.ctx)).NeededPhrases(), "["+fingerprint(1)+" "+fingerprint(3)+"]")

		p.is(failure(all.Get(p.ctx, "web/lost")), credstore.ErrAuthentication)
		prints(p, text(all.Get(p.ctx, "web/absent")), "3")
		p.is(failure(reader(0, 0).Fetch(p.ctx, p.connect())), credstore.ErrAuthentication)
		view := must(reader(0, 3).Fetch(p.ctx, p.connect()))
		prints(p, text(view.Get("web/kept")), "4")
		p.is(failure(view.Get("web/lost")), credstore.ErrAuthentication)

		q := p.another()
		p.ok(q.restore(before))
		prints(p, text(q.open(phrase(0), phrase(3)).Get(p.ctx, "web/lost")), "2")
	})
}

func TestAViewLeavesOutNoValueForWantOfItsPhrase(t *testing.T) {
	p := sqlitePlace(t)
	p.inMidRekey()
	add := credstore.Grant{Name: "web", Prefixes: []string{"old"}, Recipients: web(0).Recipients}
	_, err := p.open(phrase(3)).AddGrant(p.ctx, add)
	p.is(err, credstore.ErrWrongPhrase)
	p.says(err, `"old"`)
}

func TestASweepIsUnfinishedUntilItHasScrubbed(t *testing.T) {
	p := sqlitePlace(t)
	p.ok(p.create(values{"a": "1"}).ActivateVersion(p.ctx, 3))
	s := p.spyOn(credstore.OpenOptions{})
	s.db.failScrub = true
	p.is(failure(s.Sweep(p.ctx, nil)), errInjected)
	prints(p, must(s.Status(p.ctx)).Unfinished(), "version")

	s.db.failScrub, s.db.scrubs = false, nil
	must(s.Sweep(p.ctx, nil))
	if status := must(s.Status(p.ctx)); status.Unfinished() != "" || len(s.db.scrubs) != 1 || s.db.scrubs[0] != backend.Thorough {
		t.Errorf("status %+v after the scrubs %v", status, s.db.scrubs)
	}
}

func TestASweepThatLeavesARecordStaysPending(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a": "1", "b": "2"})
	p.ok(s.ActivateVersion(p.ctx, 3))
	p.damage("b")
	for range 2 {
		report, err := s.Sweep(p.ctx, nil)
		p.is(err, credstore.ErrAuthentication)
		prints(p, []int{report.Remaining, len(report.Failures)}, "[1 1]")
		prints(p, must(s.State(p.ctx)).Pending, "version")
		p.logEndsWith(s, "rotate v3", "sweep 1")
	}
}

func TestASweepNoticesARecordThatWentBackToTheOldKey(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a": "1"})
	old := p.record("a")
	p.ok(s.ActivateVersion(p.ctx, 3))
	db := &atScrub{backend.Unwrap(p.connect()), func() { p.put(old) }}
	_, err := must(credstore.Open(p.ctx, backend.Wrap(db), credstore.Phrases(phrase(0)))).Sweep(p.ctx, nil)
	p.is(err, credstore.ErrIncomplete)
	prints(p, must(s.State(p.ctx)).Pending, "version")

	must(s.Sweep(p.ctx, nil))
	p.put(old)
	prints(p, must(s.Status(p.ctx)).Unfinished(), "version")
}

func TestASweepDoesNotFinishAChangeThatBeganAsItEnded(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a": "1"})
	p.ok(s.ActivateVersion(p.ctx, 3))
	db := &atScrub{backend.Unwrap(p.connect()), func() { p.ok(s.ActivateVersion(p.ctx, 4)) }}
	must(must(credstore.Open(p.ctx, backend.Wrap(db), credstore.Phrases(phrase(0)))).Sweep(p.ctx, nil))
	prints(p, p.record("a").Version, "4")
}

func TestASweepWhoseReadFailsSaysSo(t *testing.T) {
	p := sqlitePlace(t)
	p.ok(p.create(nil).ActivateVersion(p.ctx, 3))
	// The sweep's first read succeeds, and that of its first batch does not.
	db := &failingRead{DB: backend.Unwrap(p.connect())}
	s := must(credstore.Open(p.ctx, backend.Wrap(db), credstore.Phrases(phrase(0))))
	db.countdown.Store(2)
	p.is(failure(s.Sweep(p.ctx, nil)), errInjected)
	prints(p, must(s.State(p.ctx)).Pending, "version")
}

func TestASweepThatStartsAgainCountsEachFailureOnce(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a": "1", "b": "2"})
	p.damage("b")
	p.ok(s.ActivateVersion(p.ctx, 3))
	db := &atScrub{backend.Unwrap(p.connect()), func() { p.ok(s.ActivateVersion(p.ctx, 4)) }}
	report, err := must(credstore.Open(p.ctx, backend.Wrap(db), credstore.Phrases(phrase(0)))).Sweep(p.ctx, nil)
	p.is(err, credstore.ErrIncomplete)
	prints(p, []int{report.Remaining, len(report.Failures)}, "[1 1]")
}
