// Package dotenv reads and writes .env files. Unlike common readers, it expands "$"
// only on request, because passwords contain it. Errors never quote the file.
package dotenv

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"

	"github.com/alknet/vault/alknetcli/internal/formats/collection"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/ciphertext"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

const blanks = " \t"

// Parse returns the variables in text, in the order in which they first appear.
// It calls warn about lines that were probably meant otherwise.
func Parse(text []byte, warn func(string)) (credstore.Credentials, error) {
	return newParser(text, warn).parse()
}

// CheckStart returns an error if no file that starts with text can be read.
func CheckStart(text []byte) error {
	end := bytes.LastIndexAny(text, "\r\n") + 1
	// An unfinished line that is already too long for a name needs no end.
	if last := bytes.Trim(text[end:], blanks); len(last) > 4<<10 && !bytes.ContainsAny(last, "= \t\"'`") {
		end = len(text)
	}
	p := newParser(text[:end], func(string) {})
	variables, err := p.parse()
	variables.Wipe()
	if p.ranOut {
		return nil
	}
	return err
}

type parser struct {
	rest []byte
	line int // the one that the current variable starts on
	warn func(string)

	variables *collection.Collection
	above     []byte // the line above, if it ends a variable
	encrypted ciphertext.Watcher
	ranOut    bool // a quote was still open at the end of the text

	expands       bool
	expandedBytes int
}

func newParser(text []byte, warn func(string)) *parser {
	// A guess at the number of variables spares a large file the copies of growing.
	room := min(bytes.Count(text, []byte("\n")), bytes.Count(text, []byte("=")), len(text)/16) + 1
	return &parser{rest: text, line: 1, warn: warn, variables: collection.New(room)}
}

func (p *parser) parse() (credstore.Credentials, error) {
	for len(p.rest) > 0 {
		text := bytes.TrimLeft(p.rest, blanks)
		line, rest := input.CutLine(text)
		p.rest = rest
		if len(line) == 0 || line[0] == '#' {
			p.above = nil
			p.line++
			continue
		}
		if err := p.assignment(line, text); err != nil {
			p.variables.List().Wipe()
			return nil, input.Errorf("line %d: %w", p.line, err)
		}
	}
	return p.variables.List(), nil
}

// note gives a warning about the current variable, unless message is empty.
func (p *parser) note(message string) {
	if message != "" {
		p.warn(fmt.Sprintf("line %d: %s", p.line, message))
	}
}

// assignment reads the variable that starts on line, the first line of text.
func (p *parser) assignment(line, text []byte) error {
	left, right, found := bytes.Cut(line, []byte("="))
	written := withoutExport(left)
	if !found || !validName(string(written)) {
		return notAssignment(line, p.above)
	}
	switch judgeTail(line, p.above) {
	case surelyTail:
		return errWrapped
	case perhapsTail:
		p.note(`this empty variable could be the end of a wrapped key on the line above; if it is not, write NAME=""`)
	}
	name, err := credstore.NormalizeName(string(written))
	if err != nil {
		return err
	}
	v, err := p.value(right, text[len(left)+1:])
	if err != nil {
		return err
	}
	if len(v.bytes) > input.Value.Bytes {
		clear(v.bytes)
		return input.Value.Exceeded()
	}
	stored, err := p.finish(name, v)
	if err != nil {
		return err
	}
	p.add(credstore.Credential{Name: name, Value: secret.Take(stored)})

	p.above = line
	p.line++
	if more := input.LineAt(v.source, len(v.source)) - 1; more > 0 {
		p.above = nil
		p.line += more
	}
	return nil
}

// finish reviews a value, and returns the bytes to store in place of its own.
func (p *parser) finish(name string, v value) ([]byte, error) {
	if !p.expands {
		p.review(name, v)
		return v.bytes, nil
	}
	defer clear(v.bytes)
	p.reviewExpanded(name, v)
	return p.expand(v)
}

func (p *parser) add(variable credstore.Credential) {
	earlier := p.variables.Find(variable.Name)
	if earlier == nil {
		p.variables.Add(variable)
		return
	}
	p.note(fmt.Sprintf("%q is set again, and the last value wins", variable.Name))
	earlier.Value.Wipe()
	earlier.Value = variable.Value
}

func withoutExport(left []byte) []byte {
	left = bytes.Trim(left, blanks)
	if rest, ok := bytes.CutPrefix(left, []byte("export")); ok && bytes.IndexAny(rest, blanks) == 0 {
		return bytes.TrimLeft(rest, blanks)
	}
	return left
}

func validName(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.IsGraphic(r) || unicode.IsSpace(r) || strings.ContainsRune("#=\"'`{[", r)
	})
}

// notAssignment says what a line is instead.
func notAssignment(line, above []byte) error {
	starts := func(prefixes ...string) bool { return hasAnyPrefix(line, prefixes...) }
	_, afterName := cutWord(line)
	switch {
	case starts("```", "~~~"):
		return input.Errorf("this is a Markdown fence; remove it")
	case starts("//", "/*", ";", "<!--", "REM ", "rem "):
		return input.Errorf("only # starts a comment")
	case starts("[") && bytes.HasSuffix(line, []byte("]")):
		return input.Errorf("a .env file has no [sections]")
	case bytes.HasPrefix(afterName, []byte(": ")):
		return input.Errorf("expected NAME=value, not NAME: value")
	case bytes.Contains(line, []byte("=")):
		return input.Errorf("the name is empty, or has a space, quote, bracket, # or invisible character")
	case isEncoded(trailingBase64(above)) && isEncoded(trailingBase64(line)):
		return input.Errorf("expected NAME=value, not the rest of a wrapped key; put it on one line, or in quotes")
	}
	return input.Errorf("expected NAME=value; put a value of several lines in quotes")
}
