package main

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alknet/vault/bench/internal/measure"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// The files are part of the results that the gate kept: of identical code, and of a tree
// with a quarter more rounds of PBKDF2.
func recorded(name string) string { return string(must(os.ReadFile("testdata/" + name + ".txt"))) }

func version(name, results string) *measure.Version {
	v := &measure.Version{Name: name}
	for s := range must(measure.Parse([]byte(results))) {
		if s.Unit == "sec/op" {
			v.Benchmarks = append(v.Benchmarks, s.Name)
		}
	}
	return v
}

// verdict judges head, whose second measurement gives again.
func verdict(l limits, base, head, again string) ([]string, error) {
	pair := []*measure.Version{version("base", base), version("head", head)}
	// As in a real run, only the benchmarks that are asked for have results.
	only := func(names []string, results string) (kept []byte) {
		for line := range strings.Lines(results) {
			if slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(line, "Benchmark"+name) }) {
				kept = append(kept, line...)
			}
		}
		return kept
	}
	return l.judge(pair, [][]byte{only(pair[1].Benchmarks, base), []byte(head)}, func(suspects []string) ([][]byte, error) {
		return [][]byte{only(suspects, base), only(suspects, again)}, nil
	})
}

func TestVerdicts(t *testing.T) {
	base, same, slow := recorded("base"), recorded("same"), recorded("slow")
	edit := func(pattern, replacement string) string {
		return regexp.MustCompile("(?m)"+pattern).ReplaceAllString(same, replacement)
	}
	noSLIP10, moreBytes := edit(`^BenchmarkSLIP10.*\n`, ""), edit(` 128 B/op`, " 144 B/op")
	for name, c := range map[string]struct {
		base, head string
		threshold  float64
		accepted   string
		want       string // a pattern for all the faults
	}{
		"identical code":       {base, same, 0.15, "", `^$`},
		"slower":               {base, slow, 0.15, "", `^PhraseToSeed\S+: slower by 2\d%, beside the base$`},
		"within the threshold": {base, slow, 0.40, "", `^$`},
		"faster":               {slow, base, 0.15, "", `^$`},
		"one wild sample":      {base, strings.Replace(base, " 215.2 ns", " 99999 ns", 1), 0.15, "", `^$`},
		"one more allocation":  {base, edit(`^(BenchmarkCacheHit\S+=1.*)0 allocs`, "${1}1 allocs"), 0.15, "", `^CacheHit\S+: 1 allocs/op, up from 0, beside the base$`},
		"more bytes":           {base, moreBytes, 0.15, "", `^SLIP10\S+: 144 B/op, up from 128, beside the base$`},
		"bytes accepted":       {base, moreBytes, 0.15, "SLIP10/impl=alknet B/op 1.125 Why.", `^$`},
		"fewer accepted":       {base, moreBytes, 0.15, "SLIP10/impl=alknet B/op 1.1 Why.", `^SLIP10\S+: 144 B/op`},
		"only time accepted":   {base, moreBytes, 0.15, "SLIP10/impl=alknet sec/op 2 Why.", `^SLIP10\S+: 144 B/op`},
		"vanished":             {base, noSLIP10, 0.15, "", `^SLIP10\S+: it has vanished, beside the base$`},
		"bytes not reported":   {base, edit(` 128 B/op`, ""), 0.15, "", `^SLIP10\S+: B/op has vanished, beside the base$`},
		"new benchmark":        {noSLIP10, base, 0.15, "", `^$`},
	} {
		faults, err := verdict(must(newLimits(c.threshold, c.accepted)), c.base, c.head, c.head)
		if err != nil || !regexp.MustCompile(c.want).MatchString(strings.Join(faults, "\n")) {
			t.Errorf("%s: got %q, %v", name, faults, err)
		}
	}
}

func TestASlowdownThatDoesNotRepeatPasses(t *testing.T) {
	if faults := must(verdict(must(newLimits(0.15, "")), recorded("base"), recorded("slow"), recorded("same"))); faults != nil {
		t.Errorf("got %q", faults)
	}
}

func TestARiseInBarelyHalfTheRoundsIsNoVerdict(t *testing.T) {
	base := strings.Repeat("BenchmarkX 1 100 ns/op\n", 24)
	for slower, want := range map[int]int{13: 0, 20: 1} {
		head := strings.Repeat("BenchmarkX 1 130 ns/op\n", slower) + strings.Repeat("BenchmarkX 1 90 ns/op\n", 24-slower)
		if faults := must(verdict(must(newLimits(0.15, "")), base, head, head)); len(faults) != want {
			t.Errorf("%d slower rounds: got %q", slower, faults)
		}
	}
}

func TestTooLittleDataIsNoPass(t *testing.T) {
	const head = "BenchmarkX 1 50 ns/op\n"
	for _, base := range []string{"", "PASS\n", "BenchmarkX 1 5 ns/op\n"} {
		if faults, err := verdict(must(newLimits(0.15, "")), base, head, head); err == nil {
			t.Errorf("%q: got %q", base, faults)
		}
	}
}

func TestAcceptedCostsNeedAReason(t *testing.T) {
	must(newLimits(0.15, string(must(os.ReadFile("../../accepted.txt")))))
	for _, line := range []string{"X B/op 1.1", "X ns/op 1.1 Why.", "X B/op 10% Why.", "X B/op 0.1 Why."} {
		if _, err := newLimits(0.15, line); err == nil {
			t.Errorf("%q was read", line)
		}
	}
}
