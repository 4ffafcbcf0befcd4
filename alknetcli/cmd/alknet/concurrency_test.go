package main

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/alknet/vault/vectors"
)

// eight runs a command in eight processes at once.
func eight(run func(i int) result) []result {
	results := make([]result, 8)
	var wg sync.WaitGroup
	for i := range results {
		wg.Go(func() { results[i] = run(i) })
	}
	wg.Wait()
	return results
}

func TestOneOfEightInitsSucceeds(t *testing.T) {
	onBoth(t, func(n *node) {
		results := eight(func(int) result { return n.run("", "init") })
		winners := slices.DeleteFunc(slices.Clone(results), func(r result) bool { return r.status == 1 && r.stdout == "" })
		if len(winners) != 1 || winners[0].status != 0 || len(must(os.ReadDir(n.path("home/phrases")))(n)) != 1 {
			n.Fatalf("results: %+v", results)
		}
		n.ok(winners[0].stdout, "phrase", "check")
	})
}

func TestRacingRekeysLeaveNoUselessPaper(t *testing.T) {
	onBoth(t, func(n *node) {
		n.store = cmp.Or(n.store, n.path("shared.db"))
		n.restored().ok(numbered(100, "value").json(), "import", "-")
		results := eight(func(i int) result {
			return n.run("", "vault", "rekey", "--home", fmt.Sprint("home", i), "--phrase-file", "home/phrases/"+vectors.Keys()[0].Fingerprint)
		})
		winners := slices.DeleteFunc(results, func(r result) bool { return r.status != 0 })
		if len(winners) != 1 {
			n.Fatalf("winners: %+v", winners)
		}
		n.ok(winners[0].stdout, "vault", "verify", "--phrase-file", "-")
	})
}

func TestEightNodesMeetAnEmptyDatabaseAndWrite(t *testing.T) {
	onBoth(t, func(n *node) {
		phrase := n.ok("", "phrase", "new")
		for _, step := range []func(i int) result{
			func(int) result { return n.run(phrase, "init", "--restore") },
			func(i int) result { return n.run("old", "set", fmt.Sprint("NAME_", i)) },
			func(i int) result { return n.run(fmt.Sprint("value", i), "set", fmt.Sprint("NAME_", i)) },
		} {
			for _, r := range eight(step) {
				if r.status != 0 {
					n.Errorf("%+v", r)
				}
			}
		}
		n.holds(numbered(8, "value"))
		n.ok("", "vault", "verify")
	})
}

func TestReadersAndWritersSeeNoErrorDuringRotations(t *testing.T) {
	onBoth(t, func(n *node) {
		want, written := numbered(3000, "value"), values{}
		n.restored().ok(want.json(), "import", "-")
		stop := make(chan struct{})
		var clients sync.WaitGroup
		loop := func(step func(i int) (result, string)) {
			clients.Go(func() {
				for i := 0; ; i++ {
					if r, want := step(i); r.status != 0 || r.stdout != want {
						n.Errorf("%+v", r)
					}
					select {
					case <-stop:
						return
					default:
					}
				}
			})
		}
		loop(func(int) (result, string) { return n.run("", "get", "NAME_2999"), "value2999" })
		loop(func(i int) (result, string) {
			name := fmt.Sprint("NAME_", i%2000)
			written[name] = fmt.Sprint("new", i)
			return n.run(written[name], "set", name), ""
		})
		for _, command := range []string{"rotate", "rekey", "rotate", "rekey"} {
			if r := n.run("", "vault", command); r.status != 0 {
				n.Errorf("%s: %+v", command, r)
			}
		}
		close(stop)
		clients.Wait()
		maps.Copy(want, written)
		if n.holds(want); n.status().Stale != 0 {
			n.Error("stale records remain")
		}
	})
}
