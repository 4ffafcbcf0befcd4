package main

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"filippo.io/age"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/postgres/postgrestest"
)

var (
	kills    = flag.Int("kills", 3, "how many times to kill each command on each backend")
	killSeed = flag.Uint64("kill-seed", 1, "seed for the moments of the kills")
)

// bulk returns enough data for a sweep to take four batches.
func bulk(value string) values { return numbered(500, value) }

// withEarlier makes a store whose values replaced those of change 2.
func (n *node) withEarlier(v values) {
	n.restored().ok(bulk("earlier").json(), "import", "-")
	n.ok(v.json(), "import", "-", "--force")
}

var killReader = sync.OnceValues(age.GenerateX25519Identity)

// granting makes a grant of every name that these tests use.
func (n *node) granting() {
	reader := must(killReader())(n)
	n.write("reader.txt", reader.String())
	n.ok("", "grant", "add", "all", "--prefix", "NAME_", "--prefix", "LATEST", "--prefix", "OTHER", "--to", reader.Recipient().String())
}

// elsewhere runs a round with the same home, and an empty database of the same kind.
func (n *node) elsewhere(round int, test func(target *node)) {
	n.Run(fmt.Sprint(round), func(t *testing.T) {
		target := &node{T: t, dir: n.dir, store: newNode(t).path("other.db")}
		if n.store != "" {
			target.store = postgrestest.URL(t)
		}
		test(target)
	})
}

func killOnBoth(t *testing.T, test func(*node)) {
	slow(t)
	t.Parallel()
	onBoth(t, test)
}

// A killer kills a command at random moments of its usual running time.
type killer struct {
	random       *rand.Rand
	usual        time.Duration
	runs, killed int
	stdout       string // of the last run
}

// repeat calls round until the command has been killed often enough.
func repeat(n *node, round func(k *killer, i int)) {
	k := &killer{random: rand.New(rand.NewPCG(*killSeed, 0))}
	for k.killed < *kills && !n.Failed() {
		round(k, k.runs)
	}
	n.Logf("killed %d times in %d runs, with -kill-seed %d", k.killed, k.runs, *killSeed)
}

// run reports whether the command was killed. If it was not, it must succeed.
func (k *killer) run(n *node, args ...string) bool {
	cmd, start := n.command(binary, args...), time.Now()
	var stdout strings.Builder
	cmd.Stdout = &stdout
	n.check(cmd.Start())
	k.runs++
	if k.runs%16 != 1 { // the others only measure, since the time drifts
		defer time.AfterFunc(time.Duration(k.random.Float64()*1.05*float64(k.usual)), func() { _ = cmd.Process.Kill() }).Stop()
	}
	err := cmd.Wait()
	k.stdout = stdout.String()
	if err == nil {
		k.usual = time.Since(start)
		return false
	}
	// A killed process has no exit status, except on Windows.
	if cmd.ProcessState.Exited() && runtime.GOOS != "windows" {
		n.Fatalf("%q failed by itself: %v", args, err)
	}
	k.killed++
	return true
}

// killSweep has an acknowledged write before each round, which must leave every
// value under the active key. It passes the status from before the round.
func killSweep(n *node, round func(k *killer, i int, before credstore.Status, check func() *inspection)) {
	want := bulk("value")
	n.withEarlier(want)
	n.granting()
	status := n.inspect(0).Status
	repeat(n, func(k *killer, i int) {
		want["LATEST"] = fmt.Sprint(i)
		n.ok(want["LATEST"], "set", "LATEST")
		round(k, i, status, func() *inspection { return n.keepsAll(want) })
		after := n.keepsAll(want).Status
		// A round is one rotation or one rekey, however often it was run.
		changes := int(after.KeyVersion-status.KeyVersion) + len(after.Phrases) - len(status.Phrases)
		if after.Stale+after.EarlierStale != 0 || after.Unfinished() != "" || changes != 1 {
			n.Fatalf("from %+v to %+v", status, after)
		}
		status = after
	})
}

func TestKilledRotate(t *testing.T) {
	killOnBoth(t, func(n *node) {
		killSweep(n, func(k *killer, i int, _ credstore.Status, check func() *inspection) {
			args := []string{"vault", "rotate", "--to", fmt.Sprint(i + 3)}
			if k.run(n, args...) {
				check()
				n.ok("", args...)
			}
		})
	})
}

func TestKilledRekey(t *testing.T) {
	killOnBoth(t, func(n *node) {
		phraseIn := regexp.MustCompile(`([a-z]+ ){23}[a-z]+`).FindString
		killSweep(n, func(k *killer, _ int, before credstore.Status, check func() *inspection) {
			killed := k.run(n, "vault", "rekey", "--json")
			if check().Fingerprint() != before.Fingerprint() {
				n.ok(phraseIn(k.stdout), "phrase", "check")
			}
			// A run that printed its whole result may have been killed as it exited.
			if killed && !strings.HasSuffix(k.stdout, "}\n") {
				n.ok(phraseIn(n.ok("", "vault", "rekey", "--json")), "phrase", "check")
			}
			n.ok("", "vault", "retire", "--phrase", before.Fingerprint())
		})
	})
}

func TestKilledInit(t *testing.T) {
	t.Parallel()
	onBoth(t, func(n *node) {
		repeat(n, func(k *killer, i int) {
			n.Run(fmt.Sprint(i), func(t *testing.T) {
				target := newNode(t)
				if n.store != "" {
					target.store = postgrestest.URL(t)
				}
				k.run(target, "init")
				target.ok(cmp.Or(target.run("", "init").stdout, k.stdout), "phrase", "check")
			})
		})
	})
}

func TestKilledImport(t *testing.T) {
	killOnBoth(t, func(n *node) {
		before := values{"OTHER": "kept"}
		n.restored().ok(before.json(), "import", "-")
		n.granting()
		repeat(n, func(k *killer, i int) {
			imported, after := bulk(fmt.Sprint("round", i, "-")), maps.Clone(before)
			maps.Copy(after, imported)
			args := []string{"import", "--force", n.write("values.json", imported.json())}
			if k.run(n, args...) {
				n.inspect(0).has(before, after)
				n.ok("", args...)
			}
			if got, want := n.inspect(0).has(after).Earlier, min(i, 10)*len(imported); got != want {
				n.Fatalf("%d earlier values, want %d", got, want)
			}
			before = after
		})
	})
}

func TestKilledMove(t *testing.T) {
	killOnBoth(t, func(n *node) {
		under := func(round int) (prefix string, v values) {
			prefix, v = fmt.Sprint("NAME_", round%2, "/"), values{}
			for name, value := range bulk("value") {
				v[prefix+name] = value
			}
			return prefix, v
		}
		_, first := under(0)
		n.restored().ok(first.json(), "import", "-")
		n.granting()
		repeat(n, func(k *killer, i int) {
			from, before := under(i)
			to, after := under(i + 1)
			if k.run(n, "mv", from, to) {
				n.inspect(0).has(before, after)
				n.run("", "mv", from, to) // it has status 3 if the first was done
			}
			n.inspect(0).has(after)
		})
	})
}

func TestKilledRestore(t *testing.T) {
	killOnBoth(t, func(n *node) {
		want := bulk("value")
		n.withEarlier(want)
		n.granting()
		n.ok("", "vault", "backup", "backup.jsonl")
		repeat(n, func(k *killer, i int) {
			n.elsewhere(i, func(target *node) {
				if k.run(target, "vault", "restore", "backup.jsonl") {
					if target.inspect(0) != nil {
						target.keepsAll(want)
					}
					target.ok("", "vault", "restore", "backup.jsonl")
				}
				target.keepsAll(want)
			})
		})
	})
}

func TestKilledUpgrade(t *testing.T) {
	killOnBoth(t, func(n *node) {
		want := bulk("value")
		n.ok("", "init", "--format", "1")
		n.ok(want.json(), "import", "-")
		n.ok("", "vault", "backup", "backup.jsonl")
		repeat(n, func(k *killer, i int) {
			n.elsewhere(i, func(target *node) {
				target.ok("", "vault", "restore", "backup.jsonl")
				if k.run(target, "vault", "upgrade") {
					target.inspect(0).has(want)
					target.ok("", "vault", "upgrade")
				}
				target.ok("", "rm", "NAME_1")
				target.ok("", "revert", "NAME_1")
				target.inspect(0).has(want)
			})
		})
	})
}

func TestKilledRevertChange(t *testing.T) {
	killOnBoth(t, func(n *node) {
		now, before := bulk("value"), bulk("earlier")
		n.restored().granting()
		n.ok(before.json(), "import", "-")
		n.ok(now.json(), "import", "-", "--force")
		repeat(n, func(k *killer, i int) {
			// Each round undoes the one before it.
			last := i + 4
			args := []string{"revert", "--change", fmt.Sprint(last)}
			k.run(n, args...)
			found := n.inspect(last)
			if strings.HasPrefix(found.Checkpoint.String(), fmt.Sprint(last, ":")) {
				found.has(now)
				n.ok("", args...)
				found = n.inspect(last)
			}
			now, before = before, now
			n.equal(found.has(now).earlier, before["NAME_499"])
		})
	})
}

func TestKilledRevertPrefix(t *testing.T) {
	killOnBoth(t, func(n *node) {
		now, before := bulk("value"), bulk("earlier")
		now["NAME_NEW"] = "which every other round removes"
		n.restored().granting()
		n.ok(before.json(), "import", "-")
		n.ok(now.json(), "import", "-", "--force")
		repeat(n, func(k *killer, i int) {
			// Each round goes back to the change before the last.
			args := []string{"revert", "--prefix", "NAME_", "--to", fmt.Sprint(i + 3)}
			if k.run(n, args...) {
				n.inspect(0).has(now, before)
				n.ok("", args...)
			}
			now, before = before, now
			n.inspect(0).has(now)
		})
	})
}

func TestKilledUpdate(t *testing.T) {
	killOnBoth(t, func(n *node) {
		before, after := bulk("value"), bulk("later")
		n.withEarlier(before)
		n.granting()
		n.ok("", "vault", "backup", "first.jsonl")
		n.ok(after.json(), "import", "-", "--force")
		n.ok("", "vault", "backup", "later.jsonl")
		args := []string{"vault", "restore", "later.jsonl", "--update"}
		repeat(n, func(k *killer, i int) {
			n.elsewhere(i, func(target *node) {
				target.ok("", "vault", "restore", "first.jsonl")
				if k.run(target, args...) {
					target.inspect(0).has(before, after)
					target.ok("", args...)
				}
				target.keepsAll(after)
				target.ok("", "vault", "verify")
			})
		})
	})
}

func TestKilledPurge(t *testing.T) {
	killOnBoth(t, func(n *node) {
		want := bulk("value")
		args := append([]string{"purge"}, slices.Collect(maps.Keys(want))...)
		n.withEarlier(want)
		n.ok("", "vault", "backup", "backup.jsonl")
		repeat(n, func(k *killer, i int) {
			n.elsewhere(i, func(target *node) {
				target.ok("", "vault", "restore", "backup.jsonl")
				if k.run(target, args...) {
					if left := target.inspect(0).has(want).Earlier; left != 0 && left != len(want) {
						target.Fatalf("%d earlier values are left", left)
					}
					target.ok("", args...)
				}
				target.equal(fmt.Sprint(target.inspect(0).has(want).Earlier), "0")
			})
		})
	})
}

func TestKilledGrant(t *testing.T) {
	killOnBoth(t, func(n *node) {
		n.restored().ok(bulk("value").json(), "import", "-")
		n.granting()
		repeat(n, func(k *killer, _ int) {
			k.run(n, "grant", "rm", "all", "--prefix", "NAME_")
			found := n.inspect(0)
			if slices.Contains(found.prefixes, "NAME_") {
				found.has(bulk("value"))
			} else if len(found.granted) > 0 {
				n.Fatalf("the reader still sees %d values", len(found.granted))
			}
			n.granting()
		})
	})
}
