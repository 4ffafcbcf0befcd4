package credstore_test

import (
	"crypto/ed25519"
	"fmt"
	"maps"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/grant"
	"github.com/alknet/vault/credstore/internal/backend"
)

// nearMisses are names that a careless match would take to be under "app/" or "a_é%/".
var nearMisses = []string{
	"otherapp/KEY", "other/app/KEY", "app", "app0", "app.", "apple/KEY", "App/KEY", "APP/KEY", "/app/KEY", " app/KEY", "ａpp/KEY",
	"axé%/KEY", "a_éxx/KEY", "a_e%/KEY", "a_É%/KEY",
}

func TestAGrantGivesExactlyTheNamesThatStartWithItsPrefixes(t *testing.T) {
	conform(t, func(p place) {
		granted := values{"app/": "1", "app/KEY": "2", "app/db/KEY": "3", "a_é%/KEY": "4"}
		all := maps.Clone(granted)
		for _, name := range nearMisses {
			all[name] = "not for the reader"
		}
		s := p.create(all)
		must(s.AddGrant(p.ctx, credstore.Grant{Name: "web", Prefixes: []string{"app/", "app/db/", "a_e\u0301%/"}, Recipients: web(0).Recipients}))
		p.sees(reader(0, 0), granted)

		view := must(s.View(p.ctx, "web"))
		for _, name := range nearMisses {
			report := must(s.Copy(p.ctx, credstore.CopyOptions{From: "app/KEY", To: name, Replace: true}))
			prints(p, report.Grants, "[]")
		}
		p.same("view, after writes to other names,", must(s.View(p.ctx, "web")), view)

		prints(p, must(s.Copy(p.ctx, credstore.CopyOptions{From: "otherapp/", To: "app/other/"})).Grants, "[web]")
		p.set(s, "a_e\u0301%/KEY", "5")
		granted["app/other/KEY"], granted["a_é%/KEY"] = "2", "5"
		p.sees(reader(0, 0), granted)
		p.ok(failure(s.Verify(p.ctx, nil)))
	})
}

func TestEachGrantHasItsOwnValuesAndReaders(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a/KEY": "1", "b/KEY": "2"})
	prefixes := [][]string{{"a/"}, {"a/", "b/"}, {"a/", "b/"}, {"a/"}, {"b/"}}
	for _, n := range []uint32{3, 0, 4, 2, 1} {
		must(s.AddGrant(p.ctx, credstore.Grant{Name: fmt.Sprint("g", n), Prefixes: prefixes[n], Recipients: web(n).Recipients}))
	}
	must(s.Import(p.ctx, values{"a/KEY": "a/", "b/KEY": "b/"}.credentials(), true, nil))
	for n, g := range must(s.Grants(p.ctx)) {
		r, want := reader(uint32(n), 0), values{}
		for _, prefix := range prefixes[n] {
			want[prefix+"KEY"] = prefix
		}
		r.Grant = g.Name
		p.sees(r, want)
		r.Identities = reader(uint32(n+1), 0).Identities
		p.is(failure(r.Fetch(p.ctx, p.connect())), grant.ErrNotRecipient)
	}
	p.ok(failure(s.Verify(p.ctx, nil)))
}

func TestEveryWriteKeepsTheViewUpToDate(t *testing.T) {
	p := sqlitePlace(t)
	p.withEverything()
	before := p.snapshot()
	for name, w := range writes {
		t.Log(name)
		p.putBack(before)
		s := p.open(phrase(0))
		p.ok(w.do(p.ctx, s))
		want := p.contents(s)
		maps.DeleteFunc(want, func(name, _ string) bool { return name != "web/a" })
		p.sees(reader(0, 0), want)
	}
}

func TestAViewIsSignedByANewPhraseAtOnce(t *testing.T) {
	p := sqlitePlace(t)
	p.ok(p.withEverything().ReplacePhrase(p.ctx, fingerprint(0), phrase(3)))
	p.sees(reader(0, 3), values{"web/a": "second"})
}

func TestPurgingEarlierValuesLeavesTheViewAlone(t *testing.T) {
	p := sqlitePlace(t)
	s := p.withEverything()
	view := must(s.View(p.ctx, "web"))
	p.ok(s.Purge(p.ctx, "web/a"))
	p.same("view", must(s.View(p.ctx, "web")), view)
}

func TestPartsOfAGrantAreRemovedAllOrNone(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"web/a": "1", "db/a": "2"})
	whole := must(s.AddGrant(p.ctx, credstore.Grant{Name: "web", Prefixes: []string{"web/", "db/", "web/"}, Recipients: web(0, 0).Recipients}))
	prints(p, whole, fmt.Sprint("{web [db/ web/] ", web(0).Recipients, " map[]}"))
	for _, remove := range []credstore.Grant{
		{Name: "web", Prefixes: []string{"db/", "db"}}, {Name: "web", Prefixes: []string{"db/"}, Recipients: web(1).Recipients}, {Name: "Web"}, {Name: "we"},
	} {
		p.is(failure(s.RemoveGrant(p.ctx, remove)), credstore.ErrNotFound)
	}
	p.is(failure(s.RemoveGrant(p.ctx, credstore.Grant{Name: "web", Prefixes: []string{""}})), credstore.ErrInvalidGrant)
	p.sees(reader(0, 0), values{"web/a": "1", "db/a": "2"})

	prints(p, must(s.RemoveGrant(p.ctx, credstore.Grant{Name: "web", Prefixes: []string{"db/"}})), "false")
	p.logEndsWith(s, "grant web web/, db/, web/, "+strings.Join(web(0, 0).Recipients, ", "), "revoke web db/")
	p.set(s, "db/a", "3")
	p.sees(reader(0, 0), values{"web/a": "1"})
	prints(p, must(s.RemoveGrant(p.ctx, credstore.Grant{Name: "web", Prefixes: []string{"web/"}})), "true")
	p.is(failure(s.View(p.ctx, "web")), credstore.ErrNotFound)
	p.is(failure(credstore.PeekView(p.ctx, p.connect(), "web")), credstore.ErrNotFound)
	p.is(failure(credstore.PeekView(p.ctx, p.connect(), "a/b")), credstore.ErrInvalidGrant)
}

func TestRemovingAStrayViewLeavesTheGrantsAlone(t *testing.T) {
	p := sqlitePlace(t)
	s := p.withEverything()
	p.tamper(func(w backend.Writer) error { return w.AppendView(backend.ViewPart{Name: "stray", Part: 1}) })
	p.is(failure(s.RemoveGrant(p.ctx, credstore.Grant{Name: "stray", Prefixes: []string{"a"}})), credstore.ErrNotFound)
	must(s.RemoveGrant(p.ctx, credstore.Grant{Name: "stray"}))
	p.holds(s, values{"web/a": "second", "b": "second"})
	p.sees(reader(0, 0), values{"web/a": "second"})
}

func TestARecordWithAnImpossibleNameGetsIntoNoView(t *testing.T) {
	p := sqlitePlace(t)
	s := p.withEverything()
	forged := p.record("b")
	forged.Name = "web/PATH=\n"
	p.put(forged)
	p.set(s, "web/a", "third")
	p.sees(reader(0, 0), values{"web/a": "third"})
	p.ok(s.Delete(p.ctx, forged.Name))
	p.holds(s, values{"web/a": "third", "b": "second"})
}

func TestAnSSHKeyKeepsItsCommentUntilItIsRemoved(t *testing.T) {
	p := sqlitePlace(t)
	s := p.withEverything()
	var keys []string
	for _, seed := range []string{"a", "b"} {
		public := must(ssh.NewPublicKey(ed25519.NewKeyFromSeed([]byte(strings.Repeat(seed, 32))).Public()))
		keys = append(keys, strings.TrimSpace(string(ssh.MarshalAuthorizedKey(public))))
	}
	add := func(recipients ...string) map[string]string {
		return must(s.AddGrant(p.ctx, credstore.Grant{Name: "web", Recipients: recipients})).Comments
	}
	add(keys[0]+" root@web1", keys[1]+" root@web2\x1b[0m")
	want := map[string]string{keys[0]: "root@web1", keys[1]: "root@web2 [0m"}
	prints(p, add(keys[0]), fmt.Sprint(want))

	must(s.Grants(p.ctx))
	must(s.Grants(p.ctx))[0].Comments[keys[1]] = "changed by the caller"
	must(s.RemoveGrant(p.ctx, credstore.Grant{Name: "web", Recipients: []string{keys[0] + " any comment"}}))
	delete(want, keys[0])
	prints(p, must(s.Grants(p.ctx))[0].Comments, fmt.Sprint(want))
}

func TestPostQuantumReadersHaveAGrantOfTheirOwn(t *testing.T) {
	p, r := sqlitePlace(t), reader(0, 0)
	s := p.create(values{"web/a": "1"})
	r.Identities = []*grant.Identity{must(grant.DeriveIdentity(phrase(2), grant.PostQuantum, 0))}
	recipient := r.Identities[0].Recipient()
	must(s.AddGrant(p.ctx, credstore.Grant{Name: "web", Prefixes: []string{"web/"}, Recipients: []string{recipient}}))
	p.sees(r, values{"web/a": "1"})
	p.logEndsWith(s, "grant web web/, "+recipient[:40]+"…"+recipient[len(recipient)-12:])
	p.is(failure(s.AddGrant(p.ctx, web(0))), credstore.ErrInvalidGrant)
}

func TestTheLimitsOfGrants(t *testing.T) {
	p := sqlitePlace(t)
	s, g := p.create(nil), web(0)
	g.Name = ""
	p.is(failure(s.AddGrant(p.ctx, g)), credstore.ErrInvalidGrant)
	g.Name = strings.Repeat("a", 64)
	must(s.AddGrant(p.ctx, g))

	for i := range 4 << 20 / 256 {
		g.Prefixes = append(g.Prefixes, fmt.Sprintf("%0256d", i))
	}
	p.says(failure(s.AddGrant(p.ctx, g)), "4 MiB")
}
