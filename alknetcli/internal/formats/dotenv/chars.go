package dotenv

import (
	"bytes"
	"slices"
)

func isUpper(c byte) bool  { return 'A' <= c && c <= 'Z' }
func isLower(c byte) bool  { return 'a' <= c && c <= 'z' }
func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isHex(c byte) bool    { return isDigit(c) || 'a' <= c && c <= 'f' || 'A' <= c && c <= 'F' }
func isBlank(c byte) bool  { return c == ' ' || c == '\t' }
func isQuote(c byte) bool  { return c == '"' || c == '\'' || c == '`' }
func isLetter(c byte) bool { return isUpper(c) || isLower(c) }
func isWord(c byte) bool   { return isLetter(c) || isDigit(c) || c == '_' }

// leading returns the longest start of text whose bytes are all in a class.
func leading(text []byte, in func(byte) bool) []byte {
	n := 0
	for n < len(text) && in(text[n]) {
		n++
	}
	return text[:n]
}

// trailing is [leading] from the other end.
func trailing(text []byte, in func(byte) bool) []byte {
	n := len(text)
	for n > 0 && in(text[n-1]) {
		n--
	}
	return text[n:]
}

// cutWord splits text after the shell variable's name that it starts with, if any.
func cutWord(text []byte) (word, rest []byte) {
	if len(text) == 0 || isDigit(text[0]) {
		return nil, text
	}
	word = leading(text, isWord)
	return word, text[len(word):]
}

// inCapitals reports whether a word is spelt as most variables are.
func inCapitals(word []byte) bool {
	return slices.ContainsFunc(word, isUpper) && !slices.ContainsFunc(word, isLower)
}

func hasAnyPrefix(text []byte, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return bytes.HasPrefix(text, []byte(prefix)) })
}

func all(text []byte, in func(byte) bool) bool { return len(leading(text, in)) == len(text) }
