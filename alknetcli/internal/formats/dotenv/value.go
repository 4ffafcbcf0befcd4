package dotenv

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/alknet/vault/internal/input"
)

// A value is one reading of the text after an "=".
type value struct {
	bytes  []byte   // a copy
	source []byte   // as it stands in the file, with its quotes
	after  []byte   // the rest of the file
	parts  [][]byte // of source, if it was read as quoted parts and escapes
	doubt  string   // a warning, if readers differ about these quotes
}

// quote returns the mark that the value opens with, or 0.
func (v value) quote() byte {
	if len(v.source) == 0 || !isQuote(v.source[0]) {
		return 0
	}
	return v.source[0]
}

// value reads the value after an "=": line is the rest of that line, and text of the file.
func (p *parser) value(line, text []byte) (value, error) {
	text = bytes.TrimLeft(text, blanks)
	if len(text) == 0 || !isQuote(text[0]) {
		return unquoted(line), nil
	}
	// The first reading is the rule. The others only take what it would refuse.
	for _, read := range []func([]byte) (value, bool){p.plain, quotedJSON, p.joined, p.escapedSingle, outerQuotes} {
		v, ok := read(text)
		if ok && endsLine(v.after) {
			_, p.rest = input.CutLine(v.after)
			return v, nil
		}
		clear(v.bytes)
	}
	return value{}, p.badQuotes(text)
}

func unquoted(line []byte) value {
	for i := 1; i < len(line); i++ {
		if line[i] == '#' && isBlank(line[i-1]) {
			line = line[:i]
		}
	}
	line = bytes.Trim(line, blanks)
	return value{bytes: bytes.Clone(line), source: line}
}

// endsLine reports whether at most a shell's ";" and a comment are left on the line.
func endsLine(text []byte) bool {
	text = bytes.TrimPrefix(bytes.TrimLeft(text, blanks), []byte(";"))
	text = bytes.TrimLeft(text, blanks)
	return len(text) == 0 || text[0] == '#' || text[0] == '\n' || text[0] == '\r'
}

// closed returns the length of the quoted part that text starts with, or 0.
// With escapes, a quote after a backslash does not close it.
func (p *parser) closed(text []byte, escapes bool) int {
	for i := 1; i < len(text); i++ {
		if text[i] == text[0] {
			return i + 1
		}
		if text[i] == '\\' && escapes {
			i++
		}
	}
	p.ranOut = true
	return 0
}

func (p *parser) badQuotes(text []byte) error {
	n := p.closed(text, text[0] == '"')
	line, _ := input.CutLine(text)
	switch {
	case text[0] == '"' && bytes.HasSuffix(line, []byte(`\"`)):
		return input.Errorf(`the quote that opens here is never closed, since \" is an escape; use single quotes`)
	case n == 0:
		return input.Errorf("the quote that opens here is never closed")
	case startsAssignment(text[n:]):
		return input.Errorf("there is a second assignment after the closing quote; put each on its own line")
	}
	return input.Errorf("there is text after the closing quote, on line %d", p.line+input.LineAt(text, n)-1)
}

// startsAssignment reports whether text is a separator and then NAME=.
func startsAssignment(text []byte) bool {
	next := bytes.TrimLeft(text, blanks+";,&")
	word, rest := cutWord(bytes.TrimPrefix(next, []byte("export ")))
	return len(next) < len(text) && len(word) > 0 && bytes.HasPrefix(rest, []byte("="))
}

// plain reads up to the first closing quote, which may be on a later line.
func (p *parser) plain(text []byte) (value, bool) {
	n := p.closed(text, text[0] == '"')
	if n == 0 {
		return value{}, false
	}
	return value{bytes: appendPart(make([]byte, 0, n), text[:n]), source: text[:n], after: text[n:], parts: [][]byte{text[:n]}}, true
}

// joined reads quoted parts and escaped characters in a row, as a shell does.
func (p *parser) joined(text []byte) (value, bool) {
	var v value
	var parts [][]byte
	v.after = text
	for n := p.shellPart(v.after); n > 0; n = p.shellPart(v.after) {
		doubled := len(parts) > 0 && isQuote(v.after[0]) && v.after[0] == parts[len(parts)-1][0]
		if doubled {
			v.doubt = "two quotes in a row are dropped, as in a shell"
		}
		parts = append(parts, v.after[:n])
		v.after = v.after[n:]
	}
	v.source = text[:len(text)-len(v.after)]
	v.parts = parts
	v.bytes = make([]byte, 0, len(v.source))
	for _, part := range parts {
		v.bytes = appendPart(v.bytes, part)
	}
	return v, len(parts) > 1
}

// shellPart returns the length of the quoted part or escape that text starts with, or 0.
func (p *parser) shellPart(text []byte) int {
	switch {
	case hasAnyPrefix(text, `'`, `"`):
		return p.closed(text, text[0] == '"')
	case len(text) > 1 && text[0] == '\\' && ' ' <= text[1] && text[1] <= '~':
		return 2
	}
	return 0
}

// escapedSingle reads single quotes in which \' is a quote, as Compose does.
func (p *parser) escapedSingle(text []byte) (value, bool) {
	if text[0] != '\'' {
		return value{}, false
	}
	n := p.closed(text, true)
	if n == 0 {
		return value{}, false
	}
	v := value{source: text[:n], after: text[n:]}
	v.bytes = appendUnescaped(make([]byte, 0, n), text[1:n-1], `'`, `'`)
	if bytes.Contains(v.source, []byte(`\\`)) {
		v.doubt = `\\ in single quotes is kept as two backslashes`
	}
	return v, true
}

// outerQuotes reads a line up to its last quote, as dotenv for Node does.
func outerQuotes(text []byte) (value, bool) {
	line, _ := input.CutLine(text)
	for i := 1; i < len(line); i++ {
		switch {
		case line[i] != line[0]:
		case startsAssignment(line[i+1:]), line[i-1] == '\\' && line[0] == '"':
			return value{}, false
		case endsLine(line[i+1:]) && bytes.IndexByte(line[1:i], line[0]) >= 0:
			const doubt = "the quotes inside the outer pair are kept as part of the value"
			return value{bytes: bytes.Clone(line[1:i]), source: line[:i+1], after: text[i+1:], doubt: doubt}, true
		}
	}
	return value{}, false
}

// quotedJSON reads a line of JSON that was put in quotes with none of its own escaped.
func quotedJSON(text []byte) (value, bool) {
	line, _ := input.CutLine(text)
	if !hasAnyPrefix(line, `"{`, `"[`) {
		return value{}, false
	}
	end := max(bytes.LastIndex(line, []byte(`}"`)), bytes.LastIndex(line, []byte(`]"`))) + 1
	if end == 0 || !json.Valid(line[1:end]) {
		return value{}, false
	}
	return value{bytes: bytes.Clone(line[1:end]), source: line[:end+1], after: text[end+1:]}, true
}

// The letter after a backslash in double quotes, and the byte that the pair stands for.
const escapeLetters, escapedBytes = "nrt\"\\", "\n\r\t\"\\"

// appendPart appends what a quoted part or an escaped character stands for.
func appendPart(out, part []byte) []byte {
	switch part[0] {
	case '\\':
		return append(out, part[1])
	case '"':
		return appendUnescaped(out, part[1:len(part)-1], escapeLetters, escapedBytes)
	}
	return appendUnescaped(out, part[1:len(part)-1], "", "")
}

// appendUnescaped makes each line end an LF, and a backslash with one of letters
// the byte in the same place of meanings. Any other backslash stands for itself.
func appendUnescaped(out, text []byte, letters, meanings string) []byte {
	for i := 0; i < len(text); i++ {
		c, next := text[i], byte(0)
		if i+1 < len(text) {
			next = text[i+1]
		}
		switch {
		case c == '\r' && next == '\n':
			continue
		case c == '\r':
			c = '\n'
		case c == '\\' && strings.IndexByte(letters, next) >= 0:
			c = meanings[strings.IndexByte(letters, next)]
			i++
		}
		out = append(out, c)
	}
	return out
}
