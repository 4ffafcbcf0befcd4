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

// BenchmarkCopy gives each round a prefix of its own, in two stores that grow alike.
func BenchmarkCopy(b *testing.B) {
	n := sizes([]int{50}, 100_000)[0]
	filled := func(b *testing.B) tool {
		t := newTool(b, alknet(), n)
		t.env = []string{"ALKNET_HOME=" + t.dir}
		t.run("init")
		t.run("import", "secrets.env", "--prefix", "a/")
		return t
	}
	counted := func(t tool, want string, args ...string) {
		if out, _ := t.run(args...); strings.Count(out, want) != n {
			t.Fatalf("got %.200q", out)
		}
	}
	b.Run(fmt.Sprint("cp-beside-import/names=", n), func(b *testing.B) {
		copying, importing := filled(b), filled(b)
		inTurn(b, func(round int) { copying.run("cp", "a/", fmt.Sprint(round, "/")) },
			func(round int) { importing.run("import", "secrets.env", "--prefix", fmt.Sprint(round, "/")) })
		counted(copying, "\n", "list", "0/")
	})
	b.Run(fmt.Sprint("diff-beside-exports/names=", n), func(b *testing.B) {
		t := filled(b)
		t.run("cp", "a/", "b/")
		inTurn(b, func(int) { t.run("diff", "a/", "b/", "--exit-code") }, func(int) {
			counted(t, "=", "export", "--prefix", "a/")
			counted(t, "=", "export", "--prefix", "b/")
		})
	})
}
