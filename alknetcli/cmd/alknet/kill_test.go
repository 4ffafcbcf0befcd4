package main

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/alknet/vault/credstore/postgres/postgrestest"
)

var (
	kills    = flag.Int("kills", 25, "how many times to kill each command on each backend")
	killSeed = flag.Uint64("kill-seed", 1, "seed for the moments of the kills")
)

// bulk returns enough data for a sweep to take four batches.
func bulk(value string) values { return numbered(500, value) }

// A killer kills a command at random moments of its usual running time.
type killer struct {
	random       *rand.Rand
	usual        time.Duration
	runs, killed int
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
	n.check(cmd.Start())
	if k.runs++; k.runs%16 != 1 { // the others only measure, since the time drifts
		defer time.AfterFunc(time.Duration(k.random.Float64()*1.05*float64(k.usual)), func() { _ = cmd.Process.Kill() }).Stop()
	}
	err := cmd.Wait()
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

// killSweep has an acknowledged write, then a killed sweep, then a rerun.
func killSweep(n *node, args func(i int) []string, finished func(before, after status, i int)) {
	want := bulk("value")
	n.restored().ok(want.json(), "import", "-")
	before := n.status()
	repeat(n, func(k *killer, i int) {
		want["LATEST"] = fmt.Sprint(i)
		n.ok(want["LATEST"], "set", "LATEST")
		if k.run(n, args(i)...) {
			n.holds(want)
			n.ok("", args(i)...)
		}
		after := n.status()
		if after.Stale != 0 || after.Unfinished != "" {
			n.Fatalf("unfinished: %+v", after)
		}
		finished(before, after, i)
		n.holds(want)
		before = after
	})
	n.ok("", "vault", "verify")
}

func TestKilledRotate(t *testing.T) {
	onBoth(t, func(n *node) {
		killSweep(n, func(i int) []string { return []string{"vault", "rotate", "--to", fmt.Sprint(i + 3)} }, func(_, after status, i int) {
			if after.KeyVersion != i+3 {
				n.Fatalf("at version %d, want %d", after.KeyVersion, i+3)
			}
		})
	})
}

func TestKilledRekey(t *testing.T) {
	onBoth(t, func(n *node) {
		killSweep(n, func(int) []string { return []string{"vault", "rekey"} }, func(before, after status, _ int) {
			if after.Fingerprint == before.Fingerprint {
				n.Fatal("the phrase did not change")
			}
			for _, old := range after.Phrases[:len(after.Phrases)-1] {
				if !old.Retired {
					n.ok("", "vault", "retire", "--phrase", old.Fingerprint)
				}
			}
		})
	})
}

func TestKilledImport(t *testing.T) {
	onBoth(t, func(n *node) {
		before := values{"OTHER": "kept"}
		n.restored().ok(before.json(), "import", "-")
		repeat(n, func(k *killer, i int) {
			imported, after := bulk(fmt.Sprint("round", i, "-")), maps.Clone(before)
			maps.Copy(after, imported)
			args := []string{"import", "--force", n.write("values.json", imported.json())}
			if k.run(n, args...) {
				n.holds(before, after)
				n.ok("", args...)
			}
			n.holds(after)
			before = after
		})
		n.ok("", "vault", "verify")
	})
}

func TestKilledRestore(t *testing.T) {
	onBoth(t, func(n *node) {
		want := bulk("value")
		n.restored().ok(want.json(), "import", "-")
		n.ok("", "vault", "backup", "backup.jsonl")
		repeat(n, func(k *killer, i int) {
			n.Run(fmt.Sprint(i), func(t *testing.T) {
				target := &node{T: t, dir: n.dir, store: newNode(t).path("restored.db")}
				if n.store != "" {
					target.store = postgrestest.URL(t)
				}
				if k.run(target, "vault", "restore", "backup.jsonl") {
					if target.run("", "list", "absent").status != 3 {
						target.holds(want)
					}
					target.ok("", "vault", "restore", "backup.jsonl")
				}
				target.holds(want)
			})
		})
	})
}
