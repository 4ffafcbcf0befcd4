// Package terminal talks to a person: hidden prompts, progress bars, and text
// made safe to show.
package terminal

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/term"
)

// Is reports whether f is a terminal.
func Is(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// Escape replaces what could move the cursor or reorder text, line ends and tabs apart.
func Escape(text string) string {
	var b strings.Builder
	for _, r := range strings.ToValidUTF8(text, "\ufffd") {
		if r == '\n' || r == '\t' || unicode.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return b.String()
}

// EscapeJSON is [Escape] for compact JSON, whose meaning it keeps.
func EscapeJSON(text []byte) (escaped []byte) {
	for _, r := range string(text) {
		if unicode.IsGraphic(r) {
			escaped = utf8.AppendRune(escaped, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, unit)
		}
	}
	return escaped
}

// Name returns a record's name for one line of output. For a script, only a name
// that no store accepts is quoted; for a terminal, any with invisible characters.
func Name(name string, onTerminal bool) string {
	unsafe := func(r rune) bool { return unicode.IsControl(r) || onTerminal && !unicode.IsGraphic(r) }
	if !utf8.ValidString(name) || strings.ContainsFunc(name, unsafe) {
		return strconv.Quote(name)
	}
	return name
}
