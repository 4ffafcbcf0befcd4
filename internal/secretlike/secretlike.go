// Package secretlike recognises a secret that was given in the place of a path or
// a name, as other tools' variables take one, so that no message repeats it.
package secretlike

import (
	"os"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/mnemonic"
)

// Surely reports whether text holds a private key or a phrase, and is no file's name.
func Surely(text string) bool { return (hasKey(text) || hasPhrase(text)) && !exists(text) }

// Possibly is [Surely], or a text of several lines, or one long random token.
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
	// The last is how every OpenSSH key starts, in base64.
	marks := []string{"AGE-SECRET-KEY-", "AGE-PLUGIN-", "PRIVATE KEY-----", "B3BLBNNZAC1RZXKTDJE"}
	upper := strings.ToUpper(text)
	return slices.ContainsFunc(marks, func(mark string) bool {
		_, after, found := strings.Cut(upper, mark)
		key, _, _ := strings.Cut(strings.TrimSpace(after), ".") // a file may be named after its kind
		return found && len(key) >= shortest
	})
}

// hasPhrase allows for a title and typos. The folders of a long path are no phrase,
// though many have a listed word for a name.
func hasPhrase(text string) bool {
	const fewest = 9
	isSeparator := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`,.;-_)"'`, r) }
	isOther := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsMark(r) }
	words := strings.FieldsFunc(strings.ReplaceAll(text, `\n`, " "), isSeparator)
	words = slices.DeleteFunc(words, func(word string) bool { return strings.ContainsFunc(word, isOther) })
	if len(words) < fewest { // which spares ordinary settings the milliseconds that the lists take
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

// isToken reports whether text is like an API token, or a key in hex or base64. A
// name has a "/" after some words, and an age recipient is public.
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
