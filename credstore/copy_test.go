package credstore_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore"
)

func TestCopyBetweenPrefixesThatOverlap(t *testing.T) {
	start := values{"a/x": "1", "a/b/x": "2", "a/b/b/x": "3", "other": "4"}
	conform(t, func(p place) {
		s := p.create(start)
		for _, c := range []struct {
			credstore.CopyOptions
			want values
		}{
			{credstore.CopyOptions{From: "a/", To: "a/b/", Move: true}, values{"a/b/x": "1", "a/b/b/x": "2", "a/b/b/b/x": "3"}},
			{credstore.CopyOptions{From: "a/", To: "a/b/", Replace: true}, values{"a/x": "1", "a/b/x": "1", "a/b/b/x": "2", "a/b/b/b/x": "3"}},
			{credstore.CopyOptions{From: "a/b/", To: "a/", Move: true, Replace: true}, values{"a/x": "2", "a/b/x": "3"}},
			{credstore.CopyOptions{From: "a/x", To: "a/x2", Move: true}, values{"a/x2": "1", "a/b/x": "2", "a/b/b/x": "3"}},
		} {
			dry := c.CopyOptions
			dry.DryRun = true
			plan := must(s.Copy(p.ctx, dry))
			p.holds(s, start)

			report := must(s.Copy(p.ctx, c.CopyOptions))
			c.want["other"] = "4"
			p.holds(s, c.want)
			logged := must(s.Changes(p.ctx, credstore.ChangesOptions{Change: report.Change}))[0].Names
			if fmt.Sprint(logged) != fmt.Sprint(report.Names) || fmt.Sprint(logged) != fmt.Sprint(plan.Names) {
				p.Errorf("%+v: planned %v, reported %v, logged %v", c.CopyOptions, plan.Names, report.Names, logged)
			}
			must(s.RevertChange(p.ctx, report.Change))
			p.holds(s, start)
		}
		p.is(failure(s.Copy(p.ctx, credstore.CopyOptions{From: "a/", To: "a/b/"})), credstore.ErrConflict)
		p.is(failure(s.Copy(p.ctx, credstore.CopyOptions{From: "a/b/", To: "a/", Move: true})), credstore.ErrConflict)
		p.holds(s, start)
	})
}

func TestAMoveIsAllOrNothing(t *testing.T) {
	lengthy(t)
	conform(t, func(p place) {
		// The names fill more than a page, and the last one is at fault.
		start := values{"from/~": "1", "to/~": "2"}
		for name, value := range numbered(4200) {
			start["from/"+name] = value
		}
		s := p.create(start)
		p.is(failure(s.Copy(p.ctx, credstore.CopyOptions{From: "from/", To: "to/", Move: true})), credstore.ErrConflict)
		p.is(failure(s.Copy(p.ctx, credstore.CopyOptions{From: "from/", To: strings.Repeat("x", 254) + "/", Move: true})), credstore.ErrInvalidName)
		p.is(failure(s.Copy(p.ctx, credstore.CopyOptions{From: "form/", To: "to/", Move: true})), credstore.ErrNotFound)
		p.damage("from/~")
		p.is(failure(s.Copy(p.ctx, credstore.CopyOptions{From: "from/", To: "to/", Move: true, Replace: true})), credstore.ErrAuthentication)
		p.ok(s.Set(p.ctx, "from/~", []byte("1")))
		p.holds(s, start)

		must(s.Copy(p.ctx, credstore.CopyOptions{From: "from/", To: "to/", Move: true, Replace: true}))
		moved := values{}
		for name := range maps.Keys(start) {
			if rest, ok := strings.CutPrefix(name, "from/"); ok {
				moved["to/"+rest] = start[name]
			}
		}
		p.holds(s, moved)
		// These targets have earlier values and no current one.
		must(s.Copy(p.ctx, credstore.CopyOptions{From: "to/", To: "from/", Move: true}))
		if report := must(s.Verify(p.ctx, nil)); len(report.Failures) > 0 {
			p.Errorf("verify: %v", report.Failures[0])
		}
	})
}

func TestACopyTakesOnlyTheNamesUnderItsPrefix(t *testing.T) {
	conform(t, func(p place) {
		want := values{"app/KEY": "1", "app/\U0010FFFF": "2", "a_é%/KEY": "3"}
		for _, name := range nearMisses {
			want[name] = "stays"
		}
		s := p.create(want)
		move := func(from, to string) credstore.CopyReport {
			return must(s.Copy(p.ctx, credstore.CopyOptions{From: from, To: to, Move: true}))
		}
		prints(p, move("app/", "new/").Sources, "2")
		prints(p, move("a_e\u0301%/", "e\u0301/").Names, "[{a_é%/KEY removed} {é/KEY added}]")
		prints(p, move("app", "single").Names, "[{app removed} {single added}]")
		p.logEndsWith(s, "mv 2 app/ to new/", "mv 1 a_é%/ to é/", "mv 1 app to single")

		// The earlier values stay under the old names, which can be used again.
		move("new/", "app/")
		move("é/", "a_é%/")
		move("single", "app")
		p.holds(s, want)
	})
}

func TestACopyThatHasNothingToDoLogsNothing(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"web/a": "1", "web/b": "2"})
	must(s.AddGrant(p.ctx, web(0)))
	must(s.AddGrant(p.ctx, credstore.Grant{Name: "other", Prefixes: []string{"copy/"}, Recipients: web(0).Recipients}))
	for _, want := range []string{"{2 [{copy/a added} {copy/b added}] [other] 5}", "{2 [] [] 0}"} {
		prints(p, must(s.Copy(p.ctx, credstore.CopyOptions{From: "web/", To: "copy/"})), want)
		p.logEndsWith(s, "cp 2 web/ to copy/")
	}
	prints(p, must(s.Copy(p.ctx, credstore.CopyOptions{From: "web/a", To: "web/b", Replace: true})), "{1 [{web/b replaced}] [] 6}")
}

func TestCopiesThatAreRefused(t *testing.T) {
	p, start := sqlitePlace(t), values{"a/first": "1", "a/second": "2"}
	s := p.create(start)
	for _, c := range []struct {
		from, to string
		want     error
	}{
		{"a/", "b", credstore.ErrInvalidName}, {"a/first", "b/", credstore.ErrInvalidName}, {"a/", "a/", credstore.ErrInvalidName},
		{"", "b", credstore.ErrInvalidName}, {"a/first", "b=", credstore.ErrInvalidName},
		{"a/", strings.Repeat("b", 250) + "/", credstore.ErrInvalidName}, {"a", "b", credstore.ErrNotFound}, {"b/", "c/", credstore.ErrNotFound},
	} {
		p.is(failure(s.Copy(p.ctx, credstore.CopyOptions{From: c.from, To: c.to, Move: true})), c.want)
	}
	p.holds(s, start)
}
