package jsontext

import "bytes"

// Tidy turns the comments and trailing commas that settings files have into spaces, in
// place, so that every value stays on its line. It returns the text up to a comment
// that is never closed, which it leaves as it is.
func Tidy(text []byte) (tidied []byte) {
	comma, last := -1, byte(0) // a comma that follows a value and nothing has followed yet
	for i := 0; i < len(text); {
		n := commentLength(text[i:])
		switch c := text[i]; {
		case n < 0:
			return text[:i]
		case n > 0:
			blank(text[i : i+n])
		case isSpace(c):
			n = 1
		default:
			n = 1
			if c == '"' {
				n = scalarLength(text[i:])
			}
			if comma >= 0 && (c == '}' || c == ']') {
				text[comma] = ' '
			}
			comma = -1
			if c == ',' && last != '{' && last != '[' && last != ',' {
				comma = i
			}
			last = c
		}
		i += n
	}
	return text
}

// SkipComments returns text from its first byte that is neither a space nor in a comment.
func SkipComments(text []byte) []byte {
	for {
		text = bytes.TrimSpace(text)
		n := commentLength(text)
		if n < 0 {
			return nil
		}
		if n == 0 {
			return text
		}
		text = text[n:]
	}
}

// commentLength measures the comment that text starts with: 0 for none, and -1 if it is never closed.
func commentLength(text []byte) int {
	switch {
	case bytes.HasPrefix(text, []byte("//")):
		if n := bytes.IndexAny(text, "\r\n"); n >= 0 {
			return n
		}
		return len(text)
	case bytes.HasPrefix(text, []byte("/*")):
		if n := bytes.Index(text[2:], []byte("*/")); n >= 0 {
			return n + len("/**/")
		}
		return -1
	}
	return 0
}

func isSpace(c byte) bool { return c == ' ' || c == '\t' || c == '\r' || c == '\n' }

func blank(comment []byte) {
	for i, c := range comment {
		if c != '\r' && c != '\n' {
			comment[i] = ' '
		}
	}
}
