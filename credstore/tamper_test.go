package credstore_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

func TestForgedRecordsAreRefused(t *testing.T) {
	conform(t, func(p place) {
		s, other := p.create(values{"a": "1", "b": "2"}), p.another()
		other.create(values{"a": "9"})
		a, b := p.record("a"), p.record("b")
		for what, forge := range map[string]func(r *backend.Record){
			"swapped":        func(r *backend.Record) { r.Envelope, r.Tag = b.Envelope, b.Tag },
			"other envelope": func(r *backend.Record) { r.Envelope = b.Envelope },
			"other store":    func(r *backend.Record) { *r = other.record("a") },
			"no tag":         func(r *backend.Record) { r.Tag = nil },
			"version":        func(r *backend.Record) { r.Version += 1 << 32 },
			"later phrase":   func(r *backend.Record) { r.Generation = 2 },
			"generation":     func(r *backend.Record) { r.Generation = 0 },
		} {
			forged := a
			forge(&forged)
			p.put(forged)
			p.Log(what)
			p.is(failure(s.Get(p.ctx, "a")), credstore.ErrAuthentication)
		}
		p.put(a)
		p.holds(s, values{"a": "1", "b": "2"})
	})
}

func TestOneDamagedRecordInThree(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(values{"a": "1", "b": "2", "c": "3"})
		p.damage("b")
		p.is(failure(s.GetAll(p.ctx, "", nil)), credstore.ErrAuthentication)
		p.is(failure(s.Import(p.ctx, values{"b": "2"}.credentials(), false, nil)), credstore.ErrAuthentication)
		if len(must(s.GetAll(p.ctx, "", func(name string) bool { return name != "b" }))) != 2 || len(must(s.List(p.ctx, ""))) != 3 {
			p.Error("the others are affected")
		}
		verified, err := s.Verify(p.ctx, nil)
		if p.is(err, credstore.ErrAuthentication); len(verified.Failures) != 1 || verified.Failures[0].Name != "b" {
			p.Errorf("Verify reports %+v", verified)
		}

		p.ok(s.ActivateVersion(p.ctx, 3))
		swept, err := s.Sweep(p.ctx, nil)
		if p.is(err, credstore.ErrIncomplete); swept.Moved != 2 || swept.Remaining != 1 || swept.Failures[0].Name != "b" {
			p.Errorf("Sweep reports %+v", swept)
		}
		p.is(s.RetireBelow(p.ctx, 3), credstore.ErrKeyChange)

		p.ok(s.Delete(p.ctx, "b"))
		must(s.Sweep(p.ctx, nil))
		p.ok(s.RetireBelow(p.ctx, 3))
		p.holds(s, values{"a": "1", "c": "3"})
	})
}

func (p place) state() (row backend.State) {
	p.tamper(func(w backend.Writer) error { row = must(w.State()); return nil })
	return row
}

func (p place) putState(row backend.State) {
	p.tamper(func(w backend.Writer) error { return w.PutState(row) })
}

func TestEditedState(t *testing.T) {
	conform(t, func(p place) {
		p.create(nil)
		row := p.state()
		for _, c := range []struct {
			old, new string
			want     error
		}{
			{`"keyVersion":2`, `"keyVersion":3`, credstore.ErrAuthentication},
			{`"minKeyVersion":2`, `"minKeyVersion":0`, credstore.ErrAuthentication},
			{`"auditSeq":1`, `"auditSeq":0`, credstore.ErrAuthentication},
			{fingerprint(0), "../../etc/passwd", credstore.ErrAuthentication},
			{`{`, ``, credstore.ErrAuthentication},
			{`"phrases"`, `"others"`, credstore.ErrAuthentication},
			{fingerprint(0), fingerprint(1), credstore.ErrWrongPhrase},
			{`"format":2,"id":`, `"format":3,"id":7,"x":`, credstore.ErrNewerFormat},
		} {
			p.putState(backend.State{Body: bytes.Replace(row.Body, []byte(c.old), []byte(c.new), 1), Tag: row.Tag})
			p.is(failure(credstore.Open(p.ctx, p.connect(), credstore.Phrases(phrase(0)))), c.want)
		}
	})
}

func TestRollbacks(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(values{"a": "1"})
		oldState, oldRecord := p.state(), p.record("a")
		p.ok(s.ActivateVersion(p.ctx, 3))
		must(s.Sweep(p.ctx, nil))
		p.ok(s.RetireBelow(p.ctx, 3))

		p.put(oldRecord)
		p.is(failure(s.Get(p.ctx, "a")), credstore.ErrAuthentication)

		p.putState(oldState)
		p.is(failure(p.open(phrase(0)).Verify(p.ctx, nil)), credstore.ErrAuthentication)
		p.is(p.open(phrase(0)).Set(p.ctx, "b", nil), credstore.ErrAuthentication)

		// With the log cut back too, only a handle that saw the later state can tell.
		p.rewriteAudit(func(log []backend.Entry) []backend.Entry { return log[:2] })
		p.is(s.Set(p.ctx, "b", nil), credstore.ErrAuthentication)
		p.holds(p.open(phrase(0)), values{"a": "1"})
	})
}

func (p place) rewriteAudit(edit func([]backend.Entry) []backend.Entry) {
	p.tamper(func(w backend.Writer) error {
		log := edit(must(w.Audit(backend.Start)))
		records := must(w.Records(backend.Start, nil, backend.PageRows))
		p.ok(w.Clear())
		p.ok(w.Put(records))
		return w.Append(log)
	})
}

func TestEditedAuditLog(t *testing.T) {
	edit := func(log []backend.Entry) []backend.Entry {
		log[2].Body = bytes.Replace(log[2].Body, []byte(`"set"`), []byte(`"rm"`), 1)
		return log
	}
	for want, tamper := range map[string]func([]backend.Entry) []backend.Entry{
		"entry 3 failed authentication: it was altered": edit,
		"entry 2 failed authentication: it is missing":  func(log []backend.Entry) []backend.Entry { return slices.Delete(log, 1, 2) },
		"entry 4 failed authentication: it is missing":  func(log []backend.Entry) []backend.Entry { return log[:3] },
		"entry 2 failed authentication: it was altered or moved": func(log []backend.Entry) []backend.Entry {
			log[1].Seq, log[2].Seq = 3, 2
			return log
		},
		"entry 3 failed authentication": func(log []backend.Entry) []backend.Entry {
			log[2].Body = []byte("not JSON")
			return log
		},
		"the chain up to it was rewritten": func(log []backend.Entry) []backend.Entry {
			for i := range edit(log)[1:] {
				sum := sha256.Sum256(slices.Concat(log[i].Hash, log[i+1].Body))
				log[i+1].Hash = sum[:]
			}
			return log
		},
	} {
		conform(t, func(p place) {
			s := p.create(values{"a": "1"})
			p.ok(s.Set(p.ctx, "b", nil))
			p.ok(s.Set(p.ctx, "c", nil))
			p.rewriteAudit(tamper)
			for _, err := range []error{failure(s.Verify(p.ctx, nil)), s.Audit(p.ctx, func(credstore.AuditEntry) error { return nil })} {
				if p.is(err, credstore.ErrAuthentication); err != nil && !strings.Contains(err.Error(), want) {
					p.Errorf("got %v, want %s", err, want)
				}
			}
		})
	}
}

// Whoever has only the tags' key can make a record that passes its tag and no more.
func TestARecordWithAGoodTagMustStillDecrypt(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a": "1"})
	forged := p.record("a")
	forged.Envelope = bytes.Replace(forged.Envelope, []byte(`"data":"`), []byte(`"data":"AAAA`), 1)
	forged.Tag = recordTag(tagKey(0, must(s.State(p.ctx)).ID, "current", 1), forged, 2)
	p.put(forged)
	p.is(failure(s.Get(p.ctx, "a")), credstore.ErrAuthentication)
}

// An ID or a fingerprint ends up in file names before anything has authenticated it.
func TestAStateThatIsOnlyPeekedAtHasNoStrayText(t *testing.T) {
	p := sqlitePlace(t)
	p.create(nil)
	state := func(format int, id, phrase string) error {
		p.putState(backend.State{Body: fmt.Appendf(nil, `{"format":%d,"id":%q,"phrases":[{"fingerprint":%q}]}`, format, id, phrase), Tag: []byte{0}})
		return errors.Join(failure(credstore.PeekState(p.ctx, p.connect())), failure(credstore.PeekStatus(p.ctx, p.connect())))
	}
	prints(p, credstore.State{}.Fingerprint(), "")
	p.ok(state(2, "09af", "09af"))
	p.is(state(0, "09af", "09af"), credstore.ErrAuthentication)
	for _, text := range []string{"", "0/", "0:", "0`", "0g", "0A"} {
		p.is(state(2, text, "09af"), credstore.ErrAuthentication)
		p.is(state(2, "09af", text), credstore.ErrAuthentication)
	}
}

func TestADamagedStoreCanStillBeListedAndMended(t *testing.T) {
	p := sqlitePlace(t)
	p.create(values{"a": "1", "b": "2"})
	p.damage("a")
	p.drop(backend.Current, p.record("b"))
	p.set(p.open(phrase(0)), "c", "3")
	p.rewriteAudit(func(log []backend.Entry) []backend.Entry {
		log[2].Body = []byte("not JSON")
		return log
	})
	s := p.home().open()
	prints(p, must(s.History(p.ctx, "c"))[0].Change, "3")
	prints(p, must(s.Describe(p.ctx, credstore.DescribeOptions{}))[0].Size, "-1")
	p.ok(s.Delete(p.ctx, "a", "b"))
	prints(p, p.contents(s.Store), "map[c:3]")
}
