package jsontext

import (
	"bytes"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// The letter after a backslash, and the byte that the pair stands for.
const escapeLetters, escapedBytes = "\"\\bfnrt", "\"\\\b\f\n\r\t"

// Unquote returns a copy of what a string from [Walk] holds. It reports false
// for half a surrogate pair, which encoding/json would silently replace.
func Unquote(quoted []byte) (value []byte, ok bool) {
	value = make([]byte, 0, len(quoted))
	rest := quoted[1 : len(quoted)-1]
	for {
		plain, escape, found := bytes.Cut(rest, []byte(`\`))
		value = append(value, plain...)
		if !found {
			return value, true
		}
		if escape[0] != 'u' {
			c := escape[0]
			if i := strings.IndexByte(escapeLetters, c); i >= 0 {
				c = escapedBytes[i]
			}
			value, rest = append(value, c), escape[1:]
			continue
		}
		r := codeUnit(escape[1:])
		rest = escape[5:]
		if utf16.IsSurrogate(r) {
			var low rune
			if bytes.HasPrefix(rest, []byte(`\u`)) {
				low, rest = codeUnit(rest[2:]), rest[6:]
			}
			r = utf16.DecodeRune(r, low)
			if r == utf8.RuneError {
				clear(value)
				return nil, false
			}
		}
		value = utf8.AppendRune(value, r)
	}
}

func codeUnit(digits []byte) rune {
	unit, _ := strconv.ParseUint(string(digits[:4]), 16, 16) // Walk has checked them
	return rune(unit)
}

// AppendQuoted appends valid UTF-8 as a JSON string.
func AppendQuoted(out, value []byte) []byte {
	const hexDigits = "0123456789abcdef"
	out = append(out, '"')
	for _, c := range value {
		switch i := strings.IndexByte(escapedBytes, c); {
		case i >= 0:
			out = append(out, '\\', escapeLetters[i])
		case c < ' ':
			out = append(out, '\\', 'u', '0', '0', hexDigits[c>>4], hexDigits[c&15])
		default:
			out = append(out, c)
		}
	}
	return append(out, '"')
}
