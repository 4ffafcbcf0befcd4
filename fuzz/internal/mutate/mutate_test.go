package main

import (
	"os"
	"slices"
	"testing"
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
