package dotenv

import (
	"bytes"
	"errors"
	"slices"
	"strings"
)

// The last line of wrapped base64 or base32 ends in "=", and so reads as a name
// with no value. Names are not encrypted, and stay in the log for ever.
var errWrapped = errors.New(`this looks like the end of a wrapped base64 key, not a name: put the key on one line or in quotes, or write an empty variable as NAME=""`)

type verdict int

const (
	notTail verdict = iota
	perhapsTail
	surelyTail
)

// judgeTail says whether a line with an "=" is the end of an encoded key.
func judgeTail(line, above []byte) verdict {
	data := leading(line, isBase64)
	padding := len(leading(line[len(data):], func(c byte) bool { return c == '=' }))
	rest := unquoted(line[len(data)+padding:]).source
	switch {
	case padding == 0, len(rest) > 0 && isWord(line[len(data)+padding]):
		return notTail
	// One "=" with more after it is an assignment, unless the name is plainly none.
	case padding == 1 && len(rest) > 0 && (len(data) < 16 || len(rest) > 1 && isQuote(rest[0])):
		return notTail
	}
	size := len(data) + padding
	above = bytes.TrimRight(above, blanks+`\"'`)
	start := trailingBase64(above)
	if len(rest) == 0 && endsBase32(start, data, padding) {
		return surelyTail
	}
	continues := isEncoded(start) && (size%4 == 0 || (len(start)+size)%4 == 0)
	// An encoder leaves the spare bits of the last character zero.
	exact := padding > 1 || strings.IndexByte("AEIMQUYcgkosw048", data[len(data)-1]) >= 0

	if !isWordy(data) || padding > 1 {
		standsAlone := size >= 16 && size%4 == 0 && exact
		if standsAlone || continues && (exact || size >= 12) {
			return surelyTail
		}
	}
	if !continues || !exact || len(rest) > 0 {
		return notTail
	}
	return judgeWord(data, start, isWrapWidth(len(start)) || isWrapWidth(len(above)))
}

// judgeWord decides about a name that happens to complete the base64 above it.
func judgeWord(name, start []byte, usualWidth bool) verdict {
	hasDigit := slices.ContainsFunc(name, isDigit)
	switch {
	case !isLetter(name[0]) && name[0] != '_':
		return surelyTail
	case len(name) > 3 && bytes.IndexByte(name, '_') > 0:
		return notTail
	case len(name) == 3 && len(start) >= 40 && !isShortName(name):
		return surelyTail
	case usualWidth, hasDigit, len(name) <= 3, !inCapitals(name):
		return perhapsTail
	}
	return notTail
}

// isShortName knows the usual names that are also three characters of base64.
func isShortName(name []byte) bool {
	return slices.Contains([]string{"API", "CPU", "GPU", "KEY", "URI"}, string(name))
}

// endsBase32 reports whether data and its padding complete the base32 in start.
// That is all in capitals, so its spelling cannot tell it from a name.
func endsBase32(start, data []byte, padding int) bool {
	exact := padding > 1 || strings.IndexByte("AIQY", data[len(data)-1]) >= 0
	fits := len(start) >= 16 && (len(start)+len(data)+padding)%8 == 0
	return exact && fits && all(start, isBase32) && all(data, isBase32) && !isShortName(data)
}

// isPadding reports whether a line inside quotes is the end of the base64 above it.
func isPadding(line, above []byte) bool {
	line = bytes.Trim(line, blanks)
	data := bytes.TrimRight(line, "=")
	if !all(data, isBase64) {
		return false
	}
	return len(trailingBase64(above)) >= 16 && len(line)%4 == 0 || !isWordy(data)
}

// isWrapWidth reports whether base64, openssl, ssh-keygen or an editor wraps there.
func isWrapWidth(n int) bool { return slices.Contains([]int{60, 64, 70, 72, 76, 80}, n) }

// isEncoded reports whether a run of base64's characters is neither words nor hex.
func isEncoded(run []byte) bool {
	if len(run) < 8 || all(run, isHex) && slices.ContainsFunc(run, isDigit) {
		return false
	}
	return !isWordy(run) || len(run) >= 32 && !bytes.ContainsAny(run, "/_-")
}

// isWordy reports whether text is spelt as people spell names: in one case or in
// camelCase, with few digits. Random letters change case every second or third.
func isWordy(text []byte) bool {
	var lower, lowerRuns, digitRuns int
	var previous byte
	mixed := slices.ContainsFunc(text, isLower) && slices.ContainsFunc(text, isUpper)
	for _, c := range text {
		switch {
		case c == '+', isLower(c) && isDigit(previous) && mixed:
			return false
		case isDigit(c) && !isDigit(previous):
			digitRuns++
		case isLower(c) && !isLower(previous):
			lowerRuns++
			lower++
		case isLower(c):
			lower++
		}
		previous = c
	}
	if !mixed {
		return bytes.IndexByte(text, '_') >= 0 || digitRuns <= 1 && len(text) <= 32
	}
	return lower >= 3*lowerRuns && digitRuns <= 1 && !isDigit(text[0])
}

func trailingBase64(line []byte) []byte { return trailing(line, isBase64) }

func isBase64(c byte) bool { return isWord(c) || c == '+' || c == '/' || c == '-' }
func isBase32(c byte) bool { return isUpper(c) || '2' <= c && c <= '7' }
