package fuzz_test

import (
	"maps"
	"slices"
	"strings"
)

// A vocabulary is the names and prefixes that one sequence of operations uses. They
// are few, so that operations meet, and are chosen to be mistaken for each other.
type vocabulary struct {
	names    [6]string
	prefixes [6]string    // most start the name at the same index
	copies   [5][2]string // from and to
}

var vocabularies = []vocabulary{
	{ // One contains another. In byte order, "." and "0" are next to "/".
		names:    [6]string{"app/KEY", "otherapp/KEY", "app", "app/app/KEY", "app.KEY", "app0"},
		prefixes: [6]string{"app/", "other", "app", "app/app/", "KEY", "app0"},
		copies:   [5][2]string{{"app/", "otherapp/"}, {"app/", "app/app/"}, {"app/app/", "app/"}, {"app", "app0"}, {"otherapp/", "app/"}},
	},
	{ // They differ in case, or in characters that are special in SQL's LIKE.
		names:    [6]string{"app/KEY", "App/KEY", "a_p/KEY", "a%/KEY", `a\p/KEY`, "app/key"},
		prefixes: [6]string{"app/", "App/", "a_p/", "a%", `a\`, "p/k"},
		copies:   [5][2]string{{"app/", "App/"}, {"a_p/", "app/"}, {"a%/", "a_p/"}, {"App/", `a\p/`}, {"app/key", "app/KEY"}},
	},
	{ // The first two are one name in two forms. U+FB01 is the ligature "fi", and makes another name.
		names:    [6]string{"caf\u00e9/KEY", "cafe\u0301/KEY", "cafe/KEY", "\ufb01le/KEY", "file/KEY", "caf\U0010ffff"},
		prefixes: [6]string{"cafe\u0301/", "caf\u00e9", "cafe", "\ufb01le/", "fi", "caf"},
		copies: [5][2]string{
			{"cafe\u0301/", "cafe/"}, {"cafe/", "cafe\u0301/"}, {"\ufb01le/", "file/"}, {"file/", "caf\u00e9/"}, {"cafe\u0301/KEY", "\ufb01le/KEY"},
		},
	},
}

// composed returns the NFC of a vocabulary's name or prefix, which is how a store holds it.
func composed(typed string) string { return strings.ReplaceAll(typed, "e\u0301", "\u00e9") }

// name returns one of the names as a user types it, and as the store holds it.
func (v *vocabulary) name(i int) (typed, stored string) {
	typed = v.names[i%len(v.names)]
	return typed, composed(typed)
}

// prefix returns one of the prefixes as a user types it, and as the store holds it.
func (v *vocabulary) prefix(i int) (typed, stored string) {
	typed = v.prefixes[i%len(v.prefixes)]
	return typed, composed(typed)
}

// under returns, in byte order, those keys of a map that start with a prefix.
func under[V any](byName map[string]V, prefix string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(byName)), func(name string) bool {
		return !strings.HasPrefix(name, composed(prefix))
	})
}
