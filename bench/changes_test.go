package bench_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// withLog returns a store whose log has as many entries as it had names, since rm logs each.
func withLog(b *testing.B, entries int) tool {
	t := newAlknet(b, entries)
	names := make([]string, entries)
	for i := range names {
		names[i] = name(i)
	}
	for some := range slices.Chunk(names, 10_000) {
		t.run(append([]string{"rm"}, some...)...)
	}
	return t
}

func BenchmarkHistory(b *testing.B) {
	n := sizes([]int{200}, 100_000)[0]
	last := func(t tool) func(int) {
		return func(int) {
			if out, _ := t.run("history"); strings.Count(out, "removed") != 20 {
				b.Fatalf("got %q", out)
			}
		}
	}
	b.Run(fmt.Sprint("beside-100/entries=", n), func(b *testing.B) { inTurn(b, last(withLog(b, n)), last(withLog(b, 100))) })
}

// BenchmarkRevertPrefix replaces every value each time, by going back one change.
func BenchmarkRevertPrefix(b *testing.B) {
	for _, n := range sizes([]int{50}, 10_000, 100_000) {
		b.Run(fmt.Sprint("names=", n), func(b *testing.B) {
			t, peak := newAlknet(b, n), 0.0
			file := filepath.Join(t.dir, "secrets.env")
			must(0, os.WriteFile(file, []byte(strings.ReplaceAll(string(must(os.ReadFile(file))), "=v", "=w")), 0o600))
			t.run("import", "secrets.env", "--force")
			for change := 2; b.Loop(); change++ {
				out, state := t.run("revert", "--prefix", "SECRET_", "--to", fmt.Sprint(change), "--json")
				if peak = max(peak, peakMiB(state)); !strings.Contains(out, fmt.Sprintf(`"names":%d}`, n)) {
					b.Fatalf("got %q", out)
				}
			}
			b.ReportMetric(peak, "peak-MiB")
		})
	}
}

// BenchmarkUpdate has a copy follow a store that is one write ahead.
func BenchmarkUpdate(b *testing.B) {
	for _, n := range sizes([]int{50}, 100_000, 1_000_000) {
		b.Run(fmt.Sprint("records=", n), func(b *testing.B) {
			t, peak := newAlknet(b, n), 0.0
			t.run("vault", "backup", "backup.jsonl")
			t.run("vault", "restore", "backup.jsonl", "--store", "copy.db")
			for round := 0; b.Loop(); round++ {
				b.StopTimer()
				t.run("rm", name(round%n))
				t.run("revert", name(round%n))
				t.run("vault", "backup", "backup.jsonl")
				b.StartTimer()
				out, state := t.run("vault", "restore", "backup.jsonl", "--update", "--store", "copy.db", "--json")
				if peak = max(peak, peakMiB(state)); !strings.Contains(out, `"ahead"`) {
					b.Fatalf("got %q", out)
				}
			}
			b.ReportMetric(peak, "peak-MiB")
		})
	}
}
