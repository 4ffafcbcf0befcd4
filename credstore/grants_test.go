package credstore_test

import (
	"bytes"
	"fmt"
	"maps"
	"strings"
	"sync"
	"testing"

	"filippo.io/age"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/grant"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/vaultsvc"
)

func identity(n uint32) *grant.Identity {
	return must(grant.DeriveIdentity(phrase(2), grant.X25519, n))
}

// reader has identity n, and trusts one of the phrases.
func reader(n uint32, trusted int) grant.Reader {
	signer := must(phrase(trusted).DeriveEd25519(vaultsvc.SignerPath)).PublicKey()
	return grant.Reader{Grant: "web", Trust: []grant.Trust{{Signer: [32]byte(signer)}}, Identities: []*grant.Identity{identity(n)}}
}

func web(readers ...uint32) credstore.Grant {
	g := credstore.Grant{Name: "web", Prefixes: []string{"web/"}}
	for _, n := range readers {
		g.Recipients = append(g.Recipients, identity(n).Recipient())
	}
	return g
}

func viewed(view *grant.View) values {
	got := values{}
	for _, c := range must(view.GetAll("", nil)) {
		got[c.Name] = text(c.Value, nil)
	}
	return got
}

func (p place) sees(r grant.Reader, want values) {
	p.Helper()
	if got := viewed(must(r.Fetch(p.ctx, p.connect()))); !maps.Equal(got, want) {
		p.Errorf("the reader sees %.200v, want %.200v", fmt.Sprint(got), fmt.Sprint(want))
	}
}

func (p place) putView(parts [][]byte) {
	p.tamper(func(w backend.Writer) error {
		p.ok(w.RemoveView("web"))
		return w.AppendView(backend.ViewPart{Name: "web", Part: 1, Body: bytes.Join(parts, nil)})
	})
}

func (p place) viewParts() (parts [][]byte) {
	p.tamper(func(w backend.Writer) error { parts = must(w.View("web")); return nil })
	return parts
}

func TestViewsFollowWritesAndGrants(t *testing.T) {
	conform(t, func(p place) {
		large := strings.Repeat("several parts", 50_000)
		s, r := p.create(values{"web/a": "1", "web": "outside", "db/a": "2"}), reader(0, 0)
		p.is(failure(r.Fetch(p.ctx, p.connect())), credstore.ErrNotFound)
		must(s.AddGrant(p.ctx, web(0, 1)))
		p.set(s, `web/"<é>`, large)
		p.ok(s.Delete(p.ctx, "web/a"))
		p.sees(r, values{`web/"<é>`: large})
		must(s.Revert(p.ctx, "web/a", credstore.Previous))
		p.ok(s.Destroy(p.ctx, `web/"<é>`))
		must(s.AddGrant(p.ctx, credstore.Grant{Name: "web", Prefixes: []string{"db/", "web/a"}}))
		p.sees(r, values{"web/a": "1", "db/a": "2"})

		before := p.viewParts()
		p.set(s, "other", "1")
		if !bytes.Equal(p.viewParts()[0], before[0]) {
			p.Error("a write under no grant made the view anew")
		}

		p.is(failure(s.RemoveGrant(p.ctx, web(0, 7))), credstore.ErrNotFound)
		must(s.RemoveGrant(p.ctx, web(0)))
		p.is(failure(r.Fetch(p.ctx, p.connect())), grant.ErrNotRecipient)
		p.sees(reader(1, 0), values{"web/a": "1", "db/a": "2"})
		if !must(s.RemoveGrant(p.ctx, credstore.Grant{Name: "web", Recipients: web(1).Recipients})) || len(must(s.Grants(p.ctx))) > 0 {
			p.Error("a grant with no recipient is left")
		}
		p.is(failure(r.Fetch(p.ctx, p.connect())), credstore.ErrNotFound)
		p.ok(failure(s.Verify(p.ctx, nil)))
	})
}

func TestInvalidGrantsAreRefused(t *testing.T) {
	p := sqlitePlace(t)
	s, to := p.create(nil), web(0).Recipients
	private := text(grant.DeriveKey(phrase(2), grant.X25519, 0))
	postQuantum := must(grant.DeriveIdentity(phrase(2), grant.PostQuantum, 0)).Recipient()
	for _, g := range []credstore.Grant{
		{Name: "a/b", Prefixes: []string{"a/"}, Recipients: to}, {Name: strings.Repeat("a", 65), Prefixes: []string{"a/"}, Recipients: to},
		{Name: "a", Prefixes: []string{""}, Recipients: to}, {Name: "a", Recipients: to}, {Name: "a", Prefixes: []string{"a/"}},
		{Name: "a", Prefixes: []string{"a/"}, Recipients: []string{private}}, {Name: "a", Prefixes: []string{"a/"}, Recipients: []string{to[0][:50]}},
		{Name: "a", Prefixes: []string{"a/"}, Recipients: []string{to[0], postQuantum}},
	} {
		_, err := s.AddGrant(p.ctx, g)
		if p.is(err, credstore.ErrInvalidGrant); strings.Contains(fmt.Sprint(err), private[20:]) {
			t.Errorf("%v", err)
		}
	}
	q := p.another()
	p.is(failure(q.createFormat1(nil).AddGrant(p.ctx, web(0))), credstore.ErrNeedsUpgrade)
	p.is(failure(reader(0, 0).Fetch(p.ctx, q.connect())), credstore.ErrNotFound)
}

func TestGrantsCannotBeChangedInTheDatabase(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(values{"web/a": "1", "db/a": "2"})
		must(s.AddGrant(p.ctx, web(0)))
		row, first := p.state(), p.viewParts()
		for old, added := range map[string]string{`"recipients":[`: identity(1).Recipient(), `"prefixes":[`: "db/"} {
			p.putState(backend.State{Body: bytes.Replace(row.Body, []byte(old), fmt.Appendf(nil, "%s%q,", old, added), 1), Tag: row.Tag})
			p.is(s.Set(p.ctx, "web/a", nil), credstore.ErrAuthentication)
			p.is(failure(reader(1, 0).Fetch(p.ctx, p.connect())), grant.ErrNotRecipient)
			p.sees(reader(0, 0), values{"web/a": "1"})
		}
		p.putState(row)

		// An older view can be put back, which the owner finds.
		p.set(s, "web/a", "2")
		p.putView(first)
		p.names(s, "", "not the one last written")
		p.is(failure(s.View(p.ctx, "web")), credstore.ErrAuthentication)
		p.damage("web/a")
		must(s.AddGrant(p.ctx, credstore.Grant{Name: "web"}))
		p.is(failure(must(reader(0, 0).Fetch(p.ctx, p.connect())).Get("web/a")), credstore.ErrAuthentication)
		p.set(s, "web/a", "3")

		must(s.RemoveGrant(p.ctx, credstore.Grant{Name: "web"}))
		p.putView(first)
		p.names(s, "", "no such grant")
		must(s.RemoveGrant(p.ctx, credstore.Grant{Name: "web"}))
		p.ok(failure(s.Verify(p.ctx, nil)))
	})
}

func TestReadersKeepWorkingThroughRotations(t *testing.T) {
	conform(t, func(p place) {
		s, r, db := p.create(values{"web/a": "", "web/b": ""}), reader(0, 0), p.connect()
		must(s.AddGrant(p.ctx, web(0)))
		stop := make(chan struct{})
		var readers sync.WaitGroup
		readers.Go(func() {
			for {
				if got := viewed(must(r.Fetch(p.ctx, db))); len(got) != 2 || got["web/a"] != got["web/b"] {
					p.Errorf("half a change: %v", got)
				}
				select {
				case <-stop:
					return
				default:
				}
			}
		})
		for i, change := range []func() error{
			func() error { return s.ActivateVersion(p.ctx, 3) },
			func() error { return failure(s.Sweep(p.ctx, nil)) },
			func() error { return s.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)) },
			func() error { return failure(s.Sweep(p.ctx, nil)) },
		} {
			p.is(change(), nil)
			p.is(failure(s.Import(p.ctx, values{"web/a": fmt.Sprint(i), "web/b": fmt.Sprint(i)}.credentials(), true, nil)), nil)
		}
		close(stop)
		readers.Wait()

		newest := p.open(phrase(3))
		p.is(newest.Set(p.ctx, "web/a", nil), credstore.ErrWrongPhrase)
		p.set(newest, "other", "1")
		p.ok(newest.RetirePhrase(p.ctx, fingerprint(0)))
		p.says(failure(r.Fetch(p.ctx, db)), "get the new signer")
		p.sees(reader(0, 3), values{"web/a": "3", "web/b": "3"})
	})
}

func TestBackupsCarryGrantsButNeverUndoThem(t *testing.T) {
	conform(t, func(p place) {
		s, q := p.create(nil), p.another()
		must(s.AddGrant(p.ctx, web(0, 1)))
		p.set(s, "web/a", "1")
		backup := p.backup(s)
		p.ok(q.restore(backup))
		q.sees(reader(1, 0), values{"web/a": "1"})
		q.holds(q.open(phrase(0)), values{"web/a": "1"})

		p.ok(s.Delete(p.ctx, "web/a"))
		p.ok(p.restore(backup))
		p.ok(s.Delete(p.ctx, "web/a"))
		must(s.RemoveGrant(p.ctx, credstore.Grant{Name: "web", Recipients: web(1).Recipients}))
		p.says(p.restore(backup), "changed its grants")
		p.is(failure(reader(1, 0).Fetch(p.ctx, p.connect())), grant.ErrNotRecipient)
	})
}

func TestViewsHaveALimit(t *testing.T) {
	slow(t)
	conform(t, func(p place) {
		largest := strings.Repeat("x", 16<<20)
		s := p.create(values{"web/a": largest, "web/b": largest, "web/c": largest[:16<<20-1000], "db/a": largest[:2000]})
		must(s.AddGrant(p.ctx, web(0)))
		p.is(s.Set(p.ctx, "web/d", []byte(largest[:2000])), credstore.ErrViewTooLarge)
		p.is(failure(s.AddGrant(p.ctx, credstore.Grant{Name: "web", Prefixes: []string{"db/"}})), credstore.ErrViewTooLarge)
		p.ok(s.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)))
		q := p.another()
		p.ok(q.restore(p.backup(s)))
		if names := must(reader(0, 3).Fetch(p.ctx, q.connect())).List(""); len(names) != 3 {
			p.Errorf("the view has %q", names)
		}
		p.ok(s.Delete(p.ctx, "web/a"))
	})
}

func TestAGrantHasNoMoreRecipientsThanAgeReads(t *testing.T) {
	lengthy(t)
	p, g := sqlitePlace(t), web(0)
	s := p.create(values{"web/a": "1"})
	for len(g.Recipients) < 1024 {
		g.Recipients = append(g.Recipients, must(age.GenerateX25519Identity()).Recipient().String())
	}
	must(s.AddGrant(p.ctx, g))
	p.is(failure(s.AddGrant(p.ctx, web(1))), credstore.ErrInvalidGrant)
	p.sees(reader(0, 0), values{"web/a": "1"})

	p.ok(s.AddUnchecked(p.ctx, identity(1).Recipient()))
	if _, err := reader(0, 0).Fetch(p.ctx, p.connect()); err == nil {
		t.Error("age reads more recipients now")
	}
	p.names(s, "", `grant "web"`)
	must(s.RemoveGrant(p.ctx, credstore.Grant{Name: "web", Recipients: web(1).Recipients}))
	p.holds(s, values{"web/a": "1"})
	p.sees(reader(0, 0), values{"web/a": "1"})
}
