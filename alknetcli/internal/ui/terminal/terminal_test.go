package terminal

import "testing"

func TestEscapeLeavesNothingThatCouldControlATerminal(t *testing.T) {
	for text, want := range map[string]string{
		"café\tline\n": "café\tline\n", "\x1b[2J": `\x1b[2J`, "a\rb": `a\rb`, "a\u202eb": `a\u202eb`, "\x9b": "\ufffd",
	} {
		if got := Escape(text); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}
