package dotenv

import (
	"bytes"
	"strings"
)

// unquotedBackslash finds the escapes of a shell, but not paths or patterns.
func unquotedBackslash(text []byte) string {
	first := bytes.IndexByte(text, '\\')
	switch {
	case first < 0:
		return ""
	case first == len(text)-1 && !hasDrive(text), bytes.HasSuffix(text, []byte(` \`)):
		return "the final backslash is kept, and does not continue the line"
	case bytes.Contains(text, []byte(`-----\n`)):
		return `\n is a line end only in double quotes, and is kept as it is here`
	}
	for i := first; i+1 < len(text); i++ {
		if text[i] == '\\' && strings.IndexByte(" '\"`$#&!;", text[i+1]) >= 0 {
			return "a backslash outside quotes escapes nothing, and is kept as part of the value"
		}
	}
	return ""
}

// quotedBackslash finds escapes that were not meant, and meant ones that are none.
func quotedBackslash(source []byte) string {
	var escapes, controls, literals int
	text := source[1 : len(source)-1]
	for rest := text; ; rest = rest[1:] {
		_, rest, _ = bytes.Cut(rest, []byte(`\`))
		if len(rest) == 0 {
			break
		}
		switch {
		case isForeignEscape(rest):
			return `only \n, \r, \t, \" and \\ are escapes, so another backslash is kept as part of the value`
		case rest[0] == '"':
		case rest[0] == '\\':
			escapes++
		case strings.IndexByte(escapeLetters, rest[0]) >= 0:
			escapes++
			controls++
		default:
			literals++
		}
	}
	if escapes > 0 && literals > 0 || controls > 0 && isWindowsName(text) {
		return `in double quotes \n, \r, \t and \\ are escapes, even in a path; use single quotes to keep them`
	}
	return ""
}

// isForeignEscape reports whether other readers decode a backslash before text.
func isForeignEscape(text []byte) bool {
	hexDigits := len(leading(text[1:], isHex))
	switch text[0] {
	case '$', '`', '\'', '!', '\n', '\r':
		return true
	case 'u':
		return hexDigits >= 4
	case 'x':
		return hexDigits >= 2
	}
	return false
}

// isWindowsName reports whether text starts as a path or DOMAIN\user does.
func isWindowsName(text []byte) bool {
	if hasDrive(text) || hasAnyPrefix(text, `.\`, `..\`, `~\`) {
		return true
	}
	start, rest, _ := bytes.Cut(text, []byte(`\`))
	isShare := len(start) == 0 && len(rest) > 1 && rest[0] == '\\' && isWord(rest[1])
	isVariable := len(start) > 2 && start[0] == '%' && start[len(start)-1] == '%'
	isDomain := len(start) > 1 && all(start, isUpper) && len(leading(rest, isLower)) > 2
	return isShare || isVariable || isDomain
}

func hasDrive(text []byte) bool {
	return len(text) > 2 && isLetter(text[0]) && text[1] == ':' && text[2] == '\\'
}
