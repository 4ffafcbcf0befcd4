package dotenv

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/alknet/vault/internal/input"
)

// review warns about a value that is probably not what its writer meant. Each
// check is narrow, since a warning that ordinary files give is soon ignored.
func (p *parser) review(name string, v value) {
	p.reviewSpelling(name, v)
	if v.quote() != '\'' {
		p.note(p.expansion(name, v.bytes))
	}
}

func (p *parser) reviewSpelling(name string, v value) {
	p.note(oddName(name))
	p.note(p.encrypted.Check(name, v.bytes))
	p.note(v.doubt)
	switch v.quote() {
	case 0:
		p.note(unquotedMarks(v.source))
		p.note(unquotedBackslash(v.source))
		p.note(secondAssignment(name, v.source))
	case '"':
		p.note(quotedBackslash(v.source))
		fallthrough
	default:
		p.note(misplacedQuote(name, v))
		p.note(changedLineEnd(v))
	}
}

func oddName(name string) string {
	switch {
	case strings.HasPrefix(name, "//"), name[0] == ';':
		return "only # starts a comment, so this line is stored"
	case name[0] == '$', strings.IndexByte("+:?", name[len(name)-1]) >= 0:
		return "the $ before the name, or the mark before the =, is kept as part of the name"
	}
	return ""
}

func unquotedMarks(text []byte) string {
	const typographic = "“”„‘’‚«»‹›「」＂"
	first, _ := utf8.DecodeRune(text)
	last, _ := utf8.DecodeLastRune(text)
	switch {
	case len(text) == 0:
		return ""
	case bytes.IndexByte(text, '#') >= 0:
		return "a # with no space before it is kept as part of the value"
	case strings.ContainsRune(typographic, first), len(bytes.TrimSpace(text)) != len(text):
		return "typographic quotes or unusual spaces round the value are kept as part of it"
	case hasAnyPrefix(text, "$'", `$"`) && text[len(text)-1] == text[1]:
		return "the $ and the quotes after it are kept as part of the value"
	case isQuote(text[len(text)-1]) && bytes.Count(text, text[len(text)-1:])%2 == 1,
		strings.ContainsRune(typographic, last) && bytes.IndexAny(text, typographic) == len(text)-utf8.RuneLen(last):
		return "the value ends in a quote that never opened, which is kept as part of it"
	}
	return ""
}

// misplacedQuote looks for signs that the quote which closed a value was not meant to.
func misplacedQuote(name string, v value) string {
	comment, _ := input.CutLine(v.after)
	comment = bytes.TrimRight(comment, blanks)
	quotes := bytes.Count(comment, v.source[:1])
	if quotes > 0 && comment[0] == '#' || quotes%2 == 1 && comment[len(comment)-1] == v.quote() {
		return "the value ends at a quote before a #, and the rest, which has another quote, is taken as a comment"
	}
	above, rest := input.CutLine(v.source[:len(v.source)-1])
	for len(rest) > 0 {
		var line []byte
		line, rest = input.CutLine(rest)
		closesInComment := len(rest) == 0 && bytes.HasPrefix(line, []byte("#")) && bytes.HasSuffix(v.source[:len(v.source)-1], line)
		if closesInComment || isAssignment(name, line) && !isPadding(line, above) {
			return "the quoted value takes in later lines that look like variables or comments; is its closing quote missing?"
		}
		above = line
	}
	return ""
}

// isAssignment reports whether line could set a variable in the same file as name.
func isAssignment(name string, line []byte) bool {
	left, _, found := bytes.Cut(line, []byte("="))
	return found && isSibling(name, withoutExport(left))
}

// isSibling reports whether word is a name in capitals, or in lower case as name is.
func isSibling(name string, word []byte) bool {
	if len(word) == 0 || isDigit(word[0]) || !validName(string(word)) {
		return false
	}
	if !inCapitals([]byte(name)) {
		return isLetter(word[0]) && !bytes.ContainsAny(word, ":?&<(")
	}
	return inCapitals(word) && all(word, isWord)
}

// changedLineEnd finds a CR that belongs to a value, in a file whose lines end in LF.
func changedLineEnd(v value) string {
	end := bytes.IndexAny(v.after, "\r\n")
	if end >= 0 && v.after[end] == '\n' && bytes.IndexByte(v.source, '\r') >= 0 {
		return `a CR or CRLF inside the quotes is stored as LF; to keep it, write \r in double quotes`
	}
	return ""
}

func secondAssignment(name string, text []byte) string {
	const message = "the rest of the line, which looks like another assignment, is kept as part of the value"
	first := bytes.IndexAny(text, "=;")
	switch {
	case first < 0:
		return ""
	case first == len(text)-1 && text[first] == ';':
		return "the final ; is kept as part of the value"
	case bytes.Contains(text, []byte("; export ")):
		return message
	case isSettings(text):
		return ""
	}
	// A ";" with no space also sets off the options in a JDBC URL.
	isURL := bytes.IndexByte(text[:first], ':') >= 0
	for i, c := range text {
		if !isBlank(c) && (c != ';' || isURL) {
			continue
		}
		word, rest := cutWord(text[i+1:])
		if bytes.HasPrefix(rest, []byte("=")) && isSibling(name, word) {
			return message
		}
	}
	return ""
}

// isSettings reports whether text starts as a list such as "host=db user=me" does.
func isSettings(text []byte) bool {
	word, rest := cutWord(text)
	return len(word) > 0 && len(rest) > 1 && rest[0] == '=' && !slices.Contains([]byte("= \t;"), rest[1])
}

const commandIsKept = "$(…) is kept as it is, not run"

func hasCommand(text []byte) bool {
	_, command, found := bytes.Cut(text, []byte("$("))
	return found && bytes.IndexByte(command, ')') > 0
}

// expansion finds what a shell would replace. A bare $name counts only if it is
// in capitals or set in this file, since passwords and hashes have a "$" too.
func (p *parser) expansion(name string, text []byte) string {
	if bytes.Contains(text, []byte("${")) {
		return `${…} is kept as it is, not expanded; "import --expand" expands it, and single quotes say that this is meant`
	}
	if hasCommand(text) {
		return commandIsKept
	}
	isHash := len(text) > 1 && text[0] == '$' && bytes.Count(text, []byte("$")) >= 3 && !isUpper(text[1])
	for {
		_, after, found := bytes.Cut(text, []byte("$"))
		if !found {
			return ""
		}
		var word []byte
		word, text = cutWord(after)
		isSet := p.variables.Find(string(word)) != nil
		if isSet || string(word) == name || len(word) >= 3 && inCapitals(word) && !isHash {
			return `$NAME is kept as it is, not expanded; "import --expand" expands it, and single quotes say that this is meant`
		}
	}
}
