package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/alknet/vault/vectors"
)

func TestRelease1RekeysAreCarriedOn(t *testing.T) {
	withRelease(t, 1, func(n *node, old runner) {
		n.store = cmp.Or(n.store, n.path("shared.db"))
		first := old("", "init")
		old(first, "init", "--restore", "--home", "node2")
		prepared := old("", "vault", "rekey", "--prepare")
		old(prepared, "phrase", "add", "--home", "node2")
		// Release 1 did not note whether a phrase had reached the output.
		n.equal(n.ok("", "vault", "rekey"), prepared)
		if notes := must(filepath.Glob(n.path("home/prepared-*")))(n); len(notes) > 0 {
			n.Errorf("%s is left", notes)
		}
		n.equal(n.ok("", "vault", "rekey", "--home", "node2"), "")
		n.ok(prepared, "phrase", "check")

		// Nor did it note what an added phrase was for.
		n.ok("", "vault", "retire", "--phrase", n.status().Phrases[0].Fingerprint)
		old(vectors.Keys()[3].Phrase, "phrase", "add")
		n.check(os.RemoveAll(n.path("home/notes")))
		if r := n.run("", "vault", "rekey"); r.status != 2 || !strings.Contains(r.stderr, "--new-phrase-file") {
			n.Errorf("%+v", r)
		}
		if r := n.run("", "vault", "rekey", "--prepare"); r.status != 1 || r.stdout != "" {
			n.Errorf("%+v", r)
		}
	})
}

func TestRelease1RefusesAStoreOnceItIsUpgraded(t *testing.T) {
	withRelease(t, 1, func(n *node, old runner) {
		want := numbered(2000, "value")
		n.ok("", "init", "--format", "1")
		old(want.json(), "import", "-")
		old("", "vault", "backup", "before.jsonl")

		// Release 1 writes until it is refused. Each write that it acknowledged stays.
		var writer sync.WaitGroup
		writing := make(chan struct{})
		writer.Go(func() {
			for i := 0; ; i++ {
				name := fmt.Sprint("OLD_", i)
				r := n.finish(n.command(*release, "set", name), "value")
				if i == 0 {
					close(writing)
				}
				if r.status != 0 {
					if !strings.Contains(r.stderr, "newer format") {
						n.Errorf("%+v", r)
					}
					return
				}
				want[name] = "value"
			}
		})
		<-writing
		n.ok("", "vault", "upgrade")
		writer.Wait()
		n.holds(want)
		n.ok("", "vault", "verify")

		after := n.ok("", "vault", "backup", "-")
		for _, args := range [][]string{
			{"get", "NAME_1"}, {"set", "NAME_1"}, {"rm", "NAME_1"}, {"vault", "rotate"}, {"vault", "rekey"}, {"init"},
			{"vault", "restore", "before.jsonl"}, {"vault", "restore", n.write("after.jsonl", after), "--store", "new.db"},
		} {
			if r := n.finish(n.command(*release, args...), ""); r.status != 1 || !strings.Contains(r.stderr, "newer format") {
				n.Errorf("%q: %+v", args, r)
			}
		}
		n.equal(n.ok("", "vault", "backup", "-"), after)
	})
}

func TestRelease1HomesHaveNoWayBack(t *testing.T) {
	withRelease(t, 1, func(n *node, old runner) {
		first := n.write("first", old("", "init"))
		second := n.write("second", old("", "vault", "rekey"))
		old("", "init", "--store", "two.db", "--phrase-file", second)
		old("", "vault", "retire", "--phrase", decode[status](n, old("", "status", "--json")).Phrases[0].Fingerprint)
		if r := n.run("", "vault", "rekey", "--store", "two.db", "--phrase-file", first, "--phrase-file", second); r.status != 2 {
			n.Errorf("%+v", r)
		}

		// A lone home goes on to another phrase, as it did.
		old("", "init", "--home", "lone", "--store", "lone/vault.db")
		old("", "vault", "rekey", "--home", "lone", "--store", "lone/vault.db")
		n.store = ""
		n.ok(n.ok("", "vault", "rekey", "--home", "lone"), "phrase", "check", "--home", "lone")
	})
}
