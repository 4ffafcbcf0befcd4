package main

import (
	"os"
	"slices"
	"testing"
	"time"
)

func TestMutantsAreNamedByTheirLines(t *testing.T) {
	t.Chdir(t.TempDir())
	const text = "package p\n\nfunc f(b []byte) bool {\n\tdefer clear(b) // why\n\tkey.Wipe()\n\tuse(b)\n\treturn len(b) <= 1\n}\n"
	if err := os.WriteFile("p.go", []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	s, err := readSource("p.go")
	if err != nil {
		t.Fatal(err)
	}
	boundary, err := s.changeOperator("CONDITIONALS_BOUNDARY", 7, 16)
	var got []string
	for _, m := range append(s.withoutWipes(), boundary) {
		got = append(got, m.name)
	}
	want := []string{"p.go f: if false { defer clear(b) }", "p.go f: if false { key.Wipe() }", "p.go f: return len(b) < 1"}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := s.changeOperator("INVERT_LOGICAL", 7, 16); err == nil {
		t.Error("an operator of another kind was changed")
	}
}

func TestOnlyTheListedSurvivorsPass(t *testing.T) {
	known, err := parseSurvivors("# Why.\na/x.go: one\na/x.go: two\n\n# Why,\n# at length.\nb/y.go: three\n")
	if err != nil {
		t.Fatal(err)
	}
	if got := differences([]string{"b/y.go: three"}, within("b/y.go", known)); got != nil {
		t.Errorf("as listed: %q", got)
	}
	got := differences([]string{"a/x.go: one", "a/x.go: one"}, within("a", known))
	if want := []string{"listed, but killed or gone: a/x.go: two", "new survivor: a/x.go: one"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	if _, err := parseSurvivors("# Why.\n\na/x.go: one\n"); err == nil {
		t.Error("a survivor with no reason was accepted")
	}
}

func TestATimeoutCountsOnlyIfTheMachineIsFastEnough(t *testing.T) {
	const never = 1000 * time.Hour
	for name, c := range map[string]struct {
		withBug, unchanged []time.Duration // how long each run takes; the last one repeats
		noticed            bool
	}{
		"a hang":                   {[]time.Duration{never}, []time.Duration{time.Second}, true},
		"a hang on a slow machine": {[]time.Duration{never}, []time.Duration{time.Minute}, true},
		"a slow machine":           {[]time.Duration{time.Minute}, []time.Duration{time.Minute}, false},
		"a machine that stalls":    {[]time.Duration{time.Minute, time.Second}, []time.Duration{time.Second}, false},
		"a machine that slows":     {[]time.Duration{time.Minute}, []time.Duration{time.Second, time.Minute}, false},
	} {
		next := func(times *[]time.Duration) time.Duration {
			took := (*times)[0]
			*times = (*times)[min(1, len(*times)-1):]
			return took
		}
		noticed, err := trial{
			withBug: func(limit time.Duration) (bool, error) {
				if next(&c.withBug) > limit {
					return false, errTimeUp
				}
				return false, nil
			},
			unchanged: func() (time.Duration, error) { return next(&c.unchanged), nil },
		}.notices(20 * time.Second)
		if err != nil || noticed != c.noticed {
			t.Errorf("%s: got %v, %v", name, noticed, err)
		}
	}
}

func TestBugsBehindSwitchesAreFoundOrListed(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("GOWORK", "off")
	for name, text := range map[string]string{
		"go.mod": "module m\n\ngo 1.26\n",
		"p.go": `package m

import "strings"

func allowed(name string, size int, wipe func()) bool {
	defer wipe()
	if size > 9 || size < 0 {
		return false
	}
	return strings.HasPrefix(name, "app/")
}
`,
		"p_test.go": `package m

import "testing"

func TestAllowed(t *testing.T) {
	if nothing := func() {}; !allowed("app/", 9, nothing) || allowed("app/", 10, nothing) {
		t.Fail()
	}
}
`,
	} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	got, err := guardedSurvivors(".", []string{"p.go"})
	want := []string{
		"p.go allowed: without defer wipe()", "p.go allowed: never size < 0", "p.go allowed: size <= 0",
		`p.go allowed: anywhere strings.HasPrefix(name, "app/")`,
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}
