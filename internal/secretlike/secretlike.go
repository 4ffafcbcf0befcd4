// Package secretlike recognises a secret that someone gave where a path or a name belongs,
// so that no message repeats it. The mistake is common, because other tools' variables
// take the secret itself.
package secretlike

import (
	"os"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/mnemonic"
)

// Surely reports whether text holds a private key or a phrase. It is false if a file has
// that name.
func Surely(text string) bool { return (hasKey(text) || hasPhrase(text)) && !exists(text) }

// Possibly reports whether text may be a secret: [Surely] says so, or it has several
// lines, or it is one long random token. It is false if a file has that name.
func Possibly(text string) bool {
	hasLines := strings.ContainsAny(strings.TrimSpace(text), "\r\n")
	return Surely(text) || (hasLines || isToken(text)) && !exists(text)
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func hasKey(text string) bool {
	const shortest = 40
	// The last mark is the start of every OpenSSH private key, in base64 and then in
	// capitals.
	marks := []string{"AGE-SECRET-KEY-", "AGE-PLUGIN-", "PRIVATE KEY-----", "B3BLBNNZAC1RZXKTDJE"}
	upper := strings.ToUpper(text)
	return slices.ContainsFunc(marks, func(mark string) bool {
		_, after, _ := strings.Cut(upper, mark)
		key, _, _ := strings.Cut(strings.TrimSpace(after), ".") // AGE-SECRET-KEY-backup.txt is only a file's name
		return len(key) >= shortest
	})
}

// hasPhrase reports whether text has at least nine words from one BIP39 list, which make
// up two thirds of its words. That allows for a title and for typos. A slash does not
// separate words, since many folders are named by a word from the list.
func hasPhrase(text string) bool {
	const fewest = 9
	isSeparator := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`,.;-_)"'`, r) }
	isOther := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsMark(r) }
	words := strings.FieldsFunc(strings.ReplaceAll(text, `\n`, " "), isSeparator)
	words = slices.DeleteFunc(words, func(word string) bool { return strings.ContainsFunc(word, isOther) })
	if len(words) < fewest { // so an ordinary path never waits for the lists to load
		return false
	}
	words = strings.Fields(strings.ToLower(norm.NFKD.String(strings.Join(words, " "))))
	return slices.ContainsFunc(mnemonic.Languages(), func(language mnemonic.Language) bool {
		list, listed := language.Words(), 0
		for _, word := range words {
			if slices.Contains(list, word) {
				listed++
			}
		}
		return listed >= fewest && 3*listed >= 2*len(words)
	})
}

// isToken reports whether text looks like an API token, or a key in hex or base64. It
// looks only before the first "/", so that a name such as tenants/5f2b8c1d.../KEY does not
// count. Nor does an age recipient, which is public.
func isToken(text string) bool {
	const longRun = 20
	text = strings.TrimSpace(text)
	if strings.HasPrefix(text, "age1") || strings.ContainsAny(text, " .:@\\") {
		return false
	}
	first, _, _ := strings.Cut(text, "/")
	runs := strings.FieldsFunc(first, func(r rune) bool { return r == '-' || r == '_' || r == '=' })
	return slices.ContainsFunc(runs, func(run string) bool {
		inner := strings.TrimRightFunc(run, unicode.IsDigit) // a name may end in a year
		return len(run) >= longRun && strings.ContainsFunc(inner, unicode.IsDigit)
	})
}
