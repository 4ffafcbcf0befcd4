package bench_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

var release = flag.String("release", "", "an earlier release's command, built as -alknet is, to compare with")

// inTurn runs two commands alternately, since the machine's speed drifts, and
// reports their medians and the ratio of the first to the second.
func inTurn(b *testing.B, first, second func(round int)) {
	var times [2][]float64
	for round := 0; b.Loop(); round++ {
		for _, i := range [...]int{round % 2, 1 - round%2} {
			start := time.Now()
			[...]func(int){first, second}[i](round)
			times[i] = append(times[i], time.Since(start).Seconds()*1000)
		}
	}
	median := func(all []float64) float64 { return slices.Sorted(slices.Values(all))[len(all)/2] }
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(times[0]), "ms")
	b.ReportMetric(median(times[1]), "other-ms")
	b.ReportMetric(median(times[0])/median(times[1]), "ratio")
}

func (t tool) getter() func(int) {
	return func(int) {
		if out, _ := t.run("get", name(7)); out != value(7) {
			t.Fatalf("got %q, want %q", out, value(7))
		}
	}
}

// setter writes another value each time, to a name whose history is full.
func (t tool) setter(name string) func(int) {
	set := func(round int) {
		t.stdin = value(round + 100)
		t.run("set", name)
	}
	for round := range 11 {
		set(-1 - round)
	}
	return set
}

// install copies a program, since a file fresh from the linker starts slower.
func install(b *testing.B, program string) string {
	path := filepath.Join(b.TempDir(), filepath.Base(program))
	return must(path, os.WriteFile(path, must(os.ReadFile(program)), 0o700))
}

func BenchmarkBesideSops(b *testing.B) {
	today := install(b, alknet())
	for _, n := range sizes([]int{50}, 50, 10_000) {
		b.Run(fmt.Sprint("get/records=", n), func(b *testing.B) {
			sops := newSops(b, n)
			inTurn(b, newStore(b, today, n).getter(), func(int) { sops.run("decrypt", "--extract", fmt.Sprintf("[%q]", name(7)), "secrets.env") })
		})
	}
	n := sizes([]int{50}, 100_000)[0]
	b.Run(fmt.Sprint("rotate/records=", n), func(b *testing.B) {
		sops, ours := newSops(b, n), newStore(b, today, n)
		var state *os.ProcessState
		inTurn(b, func(int) { ours.run("vault", "rotate") }, func(int) { _, state = sops.run("rotate", "--in-place", "secrets.env") })
		b.ReportMetric(peakMiB(state), "other-peak-MiB")
	})
}

func BenchmarkBesideRelease(b *testing.B) {
	if *release == "" {
		b.Skip("pass -release")
	}
	today, earlier := install(b, alknet()), install(b, *release)
	for _, n := range sizes([]int{50}, 50, 10_000) {
		b.Run(fmt.Sprint("get/records=", n), func(b *testing.B) {
			inTurn(b, newStore(b, today, n).getter(), newStore(b, earlier, n).getter())
		})
		b.Run(fmt.Sprint("set/records=", n), func(b *testing.B) {
			inTurn(b, newStore(b, today, n).setter(name(7)), newStore(b, earlier, n).setter(name(7)))
		})
	}
}

// withGrants returns an owner with ten grants of the same 100 values, and a reader of one.
func withGrants(b *testing.B) (owner, reader tool) {
	owner, reader = newAlknet(b, 100), newAlknet(b, 0)
	recipient, _ := reader.run("key", "age")
	var settings string
	for i := range 10 {
		settings, _ = owner.run("grant", "add", fmt.Sprint("grant", i), "--prefix", "SECRET_", "--to", recipient)
	}
	reader.env = append(reader.env, "ALKNET_STORE="+filepath.Join(owner.dir, "vault.db"))
	reader.env = append(reader.env, strings.Fields(settings)...)
	return owner, reader
}

func BenchmarkGrants(b *testing.B) {
	b.Run("reader's-get", func(b *testing.B) {
		owner, reader := withGrants(b)
		inTurn(b, reader.getter(), owner.getter())
	})
	b.Run("set-under-ten", func(b *testing.B) {
		owner, _ := withGrants(b)
		inTurn(b, owner.setter(name(7)), newAlknet(b, 100).setter(name(7)))
	})
	b.Run("set-under-none", func(b *testing.B) {
		owner, _ := withGrants(b)
		inTurn(b, owner.setter("OTHER"), newAlknet(b, 100).setter("OTHER"))
	})
}
