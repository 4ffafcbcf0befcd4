package credstore_test

import (
	"fmt"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

func (p place) earlier(name string) (records []backend.Record) {
	p.tamper(func(w backend.Writer) error {
		records = must(w.Read(backend.Earlier).Lookup([]string{name}))
		return nil
	})
	return records
}

func (p place) drop(table backend.Table, r backend.Record) {
	p.tamper(func(w backend.Writer) error { return w.Write(table).Remove([]int64{r.ID}) })
}

func (p place) putEarlier(r backend.Record) {
	p.tamper(func(w backend.Writer) error { return w.Write(backend.Earlier).Put([]backend.Record{r}) })
}

// names checks that Verify has one failure, for a name and with some words.
func (p place) names(s *credstore.Store, name, words string) {
	p.Helper()
	report, err := s.Verify(p.ctx, nil)
	p.is(err, credstore.ErrAuthentication)
	p.says(err, words)
	if len(report.Failures) != 1 || report.Failures[0].Name != name {
		p.Errorf("failures: %v", report.Failures)
	}
}

func TestVerifyNamesWhatWasDoneBehindItsBack(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(values{"bystander": "1"})
		settlers := map[string]func(name string) error{
			"set":      func(name string) error { return s.Set(p.ctx, name, []byte("third")) },
			"set same": func(name string) error { return s.Set(p.ctx, name, []byte("first")) },
			"revert":   func(name string) error { return failure(s.Revert(p.ctx, name, credstore.Previous)) },
			"rm":       func(name string) error { return s.Delete(p.ctx, name) },
		}
		count := 0
		for words, tamper := range map[string]func(name string, first backend.Record){
			"it was deleted":  func(name string, _ backend.Record) { p.drop(backend.Current, p.record(name)) },
			"it was put back": func(_ string, first backend.Record) { p.put(first) },
			"it was revived": func(name string, first backend.Record) {
				p.ok(s.Delete(p.ctx, name))
				p.put(first)
			},
			"altered": func(name string, _ backend.Record) { p.put(p.earlier(name)[0]) },
			"it was altered": func(name string, _ backend.Record) {
				passed := p.earlier(name)[0]
				passed.Tag = append(p.record(name).Tag[:8], passed.Tag[16:]...)
				p.put(passed)
			},
		} {
			for how, settle := range settlers {
				count++
				name := fmt.Sprint(count, " ", how)
				p.set(s, name, "first")
				first := p.record(name)
				p.set(s, name, "second")
				tamper(name, first)
				p.names(s, name, words)
				p.ok(settle(name))
				p.ok(failure(s.Verify(p.ctx, nil)))
			}
		}
	})
}

func TestVerifyCoversEarlierValues(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(nil)
		for words, tamper := range map[string]func(backend.Record){
			"an earlier value was deleted": func(r backend.Record) { p.drop(backend.Earlier, r) },
			"it lacks the last earlier value": func(r backend.Record) {
				p.set(s, "a", "third", "second")
				p.ok(s.SetKeep(p.ctx, 1))
				p.drop(backend.Earlier, p.earlier("a")[0])
				p.putEarlier(r)
				p.ok(s.SetKeep(p.ctx, 10))
			},
			"was purged": func(r backend.Record) {
				p.ok(s.Purge(p.ctx, "a"))
				p.putEarlier(r)
			},
			"the earlier value of change": func(r backend.Record) {
				p.drop(backend.Earlier, r)
				r.Tag = r.Tag[:10]
				p.putEarlier(r)
				p.is(failure(s.Revert(p.ctx, "a", credstore.Previous)), credstore.ErrAuthentication)
			},
		} {
			p.set(s, "a", "first", "second")
			tamper(p.earlier("a")[0])
			p.names(s, "a", words)
			p.ok(s.Purge(p.ctx, "a"))
			p.holds(s, values{"a": "second"})
		}
	})
}

func TestAPurgedValueThatIsBackFailsUntilItIsPurged(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(nil)
		for _, write := range []func() error{
			func() error { return s.Set(p.ctx, "a", []byte("third")) },
			func() error { return s.Delete(p.ctx, "a") },
			func() error { return s.SetKeep(p.ctx, 5) },
		} {
			p.set(s, "a", "leaked", "second")
			leaked := p.earlier("a")[0]
			p.ok(s.Purge(p.ctx, "a"))
			p.putEarlier(leaked)
			p.ok(write())
			p.names(s, "a", "purge")
			p.ok(s.Purge(p.ctx, "a"))
			p.ok(failure(s.Verify(p.ctx, nil)))
		}
	})
}

func TestVerifyNamesAViewOfAnOldValue(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(values{"web/a": "old"})
		must(s.AddGrant(p.ctx, web(0)))
		old := p.record("web/a")
		p.set(s, "web/a", "new")
		good := p.record("web/a")
		for _, spoil := range []func(){func() { p.put(old) }, func() { p.damage("web/a") }, func() { p.drop(backend.Current, p.record("web/a")) }} {
			spoil()
			p.set(s, "web/b", "")
			p.ok(s.Delete(p.ctx, "web/b"))
			p.put(good)
			p.names(s, "", `the view of grant "web"`)
			must(s.AddGrant(p.ctx, credstore.Grant{Name: "web"}))
			p.holds(s, values{"web/a": "new"})
			p.sees(reader(0, 0), values{"web/a": "new"})
		}
	})
}

func TestADamagedValueIsNotKept(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(values{"a": "1"})
		p.set(s, "a", "2")
		p.damage("a")
		var lost error
		p.ok(s.Set(credstore.OnLoss(p.ctx, func(err error) { lost = err }), "a", []byte("3")))
		p.is(lost, credstore.ErrAuthentication)
		p.holds(s, values{"a": "3"})
		p.is(failure(s.RevertChange(p.ctx, 4)), credstore.ErrNotFound)
		must(s.Revert(p.ctx, "a", credstore.Previous))
		p.holds(s, values{"a": "1"})
	})
}

func TestAnOldCopyThatWasPutBackIsNotKept(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a": "2"})
	p.ok(s.SetKeep(p.ctx, 1))
	first := p.record("a")
	p.set(s, "a", "4", "5")
	p.put(first)
	must(s.Import(p.ctx, values{"a": "2"}.credentials(), true, nil))
	p.holds(s, values{"a": "2"})
	p.is(failure(s.GetAt(p.ctx, "a", 5)), credstore.ErrNotFound)
	if text(s.GetAt(p.ctx, "a", 4)) != "4" {
		t.Error("change 4 has another value")
	}

	// A damaged earlier value cannot make a good one look old.
	forged := p.earlier("a")[0]
	p.drop(backend.Earlier, forged)
	forged.Tag[14]++
	p.putEarlier(forged)
	p.set(s, "a", "7")
	if text(s.GetAt(p.ctx, "a", 6)) != "2" {
		t.Error("change 6 has another value")
	}
}

func TestVerifyCoversLongListsOfNames(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(longNames(""))
		var parts []backend.Names
		p.tamper(func(w backend.Writer) error {
			for next := must(w.NextNames(0, 0)); next != nil; next = must(w.NextNames(next.Seq, next.Part)) {
				parts = append(parts, *next)
			}
			return nil
		})
		rewrite := func(parts []backend.Names) {
			p.tamper(func(w backend.Writer) error {
				p.ok(w.ResetFormat2(true))
				for _, part := range parts {
					p.ok(w.AppendNames(part))
				}
				return nil
			})
		}
		rewrite(parts[1:])
		p.names(s, "", "list of names is missing")
		parts[1].Body[0] = '-'
		rewrite(parts)
		p.names(s, "", "list of names was altered")
		p.is(failure(s.RevertChange(p.ctx, 2)), credstore.ErrAuthentication)
	})
}

func TestCheckpointFindsAStoreThatWasPutBack(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(nil)
		state, first := p.state(), must(s.Status(p.ctx)).Checkpoint
		p.set(s, "a", "good")
		var later credstore.Checkpoint
		p.ok(later.UnmarshalText(must(must(s.Status(p.ctx)).Checkpoint.MarshalText())))
		p.ok(failure(s.VerifyWith(p.ctx, credstore.VerifyOptions{Checkpoint: later})))

		p.drop(backend.Current, p.record("a"))
		p.rewriteAudit(func(log []backend.Entry) []backend.Entry { return log[:1] })
		p.putState(state)
		// The second time, the log has the same change again, within the same second.
		for range 2 {
			p.ok(failure(s.VerifyWith(p.ctx, credstore.VerifyOptions{Checkpoint: first})))
			p.is(failure(s.VerifyWith(p.ctx, credstore.VerifyOptions{Checkpoint: later})), credstore.ErrAuthentication)
			p.set(s, "a", "bad")
		}
	})
}

func TestAPurgedValueThatIsWrittenAgainOnPurposeIsSound(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a": "first"})
	first := p.record("a")
	p.set(s, "a", "second")
	p.ok(s.Purge(p.ctx, "a"))
	p.put(first)
	p.set(s, "a", "first", "third")
	p.holds(s, values{"a": "third"})
}

func TestAGrantedRecordThatIsMissingIsNamedOnce(t *testing.T) {
	p := sqlitePlace(t)
	must(p.create(values{"web/a": "1", "web/b": "2"}).AddGrant(p.ctx, web(0)))
	s := p.spyOn(credstore.OpenOptions{}).Store
	p.ok(failure(s.Verify(p.ctx, nil)))
	p.drop(backend.Current, p.record("web/a"))
	p.names(s, "web/a", "it was deleted")
}

func TestAPurgedValueCannotTakeThePlaceOfAnother(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a": "leaked"})
	p.set(s, "a", "second")
	leaked := p.earlier("a")[0]
	p.ok(s.Purge(p.ctx, "a"))
	p.set(s, "a", "third")
	replaced := p.earlier("a")[0]
	p.set(s, "a", "fourth")
	p.drop(backend.Earlier, replaced)
	p.putEarlier(leaked)
	p.names(s, "a", "purge")
}

func TestAValueThatWasPushedOutAndIsBackFailsUntilItIsGone(t *testing.T) {
	for _, next := range []string{"third", "fourth"} { // the same value again, and a new one
		p := sqlitePlace(t)
		s := p.create(values{"a": "first"})
		p.ok(s.SetKeep(p.ctx, 1))
		p.set(s, "a", "second")
		first := p.earlier("a")[0]
		p.set(s, "a", "third")
		p.ok(s.SetKeep(p.ctx, 10))
		p.putEarlier(first)
		p.set(s, "a", next)
		p.names(s, "a", "pushed out")

		// It is the oldest, though its row is the newest, and so it is the first to go.
		p.ok(s.SetKeep(p.ctx, 1))
		p.holds(s, values{"a": next})
		p.is(failure(s.GetAt(p.ctx, "a", 2)), credstore.ErrNotFound)
	}
}
