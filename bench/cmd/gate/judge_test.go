package main

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

// The files are part of the results that the gate kept: of identical code, and of a tree
// with a quarter more rounds of PBKDF2.
func recorded(t *testing.T, name string) string {
	t.Helper()
	results, err := os.ReadFile("testdata/" + name + ".txt")
	if err != nil {
		t.Fatal(err)
	}
	return string(results)
}

func TestVerdicts(t *testing.T) {
	base, same, slow := recorded(t, "base"), recorded(t, "same"), recorded(t, "slow")
	edit := func(pattern, replacement string) string {
		return regexp.MustCompile("(?m)"+pattern).ReplaceAllString(same, replacement)
	}
	noSLIP10 := edit(`^BenchmarkSLIP10.*\n`, "")
	for name, c := range map[string]struct {
		base, head string
		threshold  float64
		want       string // a pattern for all the faults
	}{
		"identical code":       {base, same, 0.15, `^$`},
		"slower":               {base, slow, 0.15, `^PhraseToSeed\S+: slower by 2\d% \S+$`},
		"within the threshold": {base, slow, 0.40, `^$`},
		"faster":               {slow, base, 0.15, `^$`},
		"one wild sample":      {base, same + "BenchmarkDecrypt/impl=alknet-2 1 99999 ns/op\n", 0.15, `^$`},
		"one more allocation":  {base, edit(`^(BenchmarkCacheHit\S+=1.*)0 allocs`, "${1}1 allocs"), 0.15, `^CacheHit\S+: more allocations: 1, up from 0$`},
		"vanished":             {base, noSLIP10, 0.15, `^SLIP10\S+: allocs/op has vanished\nSLIP10\S+: sec/op has vanished$`},
		"new benchmark":        {noSLIP10, base, 0.15, `^$`},
	} {
		faults, err := judge(strings.NewReader(c.base), strings.NewReader(c.head), c.threshold)
		if err != nil || !regexp.MustCompile(c.want).MatchString(strings.Join(faults, "\n")) {
			t.Errorf("%s: got %q, %v", name, faults, err)
		}
	}
}

func TestTooLittleDataIsNoPass(t *testing.T) {
	for _, results := range []string{"", "PASS\n", "BenchmarkX 1 5 ns/op\n"} {
		if faults, err := judge(strings.NewReader(results), strings.NewReader(results), 0.15); err == nil {
			t.Errorf("%q: got %q", results, faults)
		}
	}
}
