package bench_test

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// BenchmarkProcess times the commands that people and services wait for most often, from
// their start to their exit. The gate requires it of every commit that it compares, so
// this file may use only what the last release's benchmarks have too.
func BenchmarkProcess(b *testing.B) {
	const records = 100
	b.Run("impl=alknet/command=get", func(b *testing.B) {
		newAlknet(b, records).timeProcess(value(7), "get", name(7))
	})
	b.Run("impl=alknet/command=reader-get", func(b *testing.B) {
		readerOf(newAlknet(b, records)).timeProcess(value(7), "get", name(7))
	})
	b.Run("impl=alknet/command=run", func(b *testing.B) {
		printenv, err := exec.LookPath("printenv")
		if err != nil {
			b.Skip("printenv is not installed")
		}
		newAlknet(b, records).timeProcess(value(7)+"\n", "run", "--", printenv, name(7))
	})
}

// readerOf returns a home that reads all the owner's values through a grant.
func readerOf(owner tool) tool {
	reader := newAlknet(owner.B, 0)
	recipient, _ := reader.run("key", "age")
	settings, _ := owner.run("grant", "add", "all", "--prefix", "SECRET_", "--to", recipient)
	reader.env = append(reader.env, "ALKNET_STORE="+filepath.Join(owner.dir, "vault.db"))
	reader.env = append(reader.env, strings.Fields(settings)...)
	return reader
}

// timeProcess reports the median time of a command whose output must be want. The gate's
// samples are as long as two or three runs, of which one slow one would decide the mean.
// So each turn of the loop has many runs, however short the benchmark's time is.
func (t tool) timeProcess(want string, args ...string) {
	const runsPerTurn = 21
	var times []time.Duration
	for t.Loop() {
		for range runsPerTurn {
			start := time.Now()
			out, _ := t.run(args...)
			times = append(times, time.Since(start))
			if out != want {
				t.Fatalf("got %q, want %q", out, want)
			}
		}
	}
	slices.Sort(times)
	t.ReportMetric(float64(times[len(times)/2].Nanoseconds()), "ns/op")
}
