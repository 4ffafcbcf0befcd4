// Package jsontext walks JSON in place. Unlike encoding/json, it says where each
// value is, copies nothing into strings, and never quotes the text in an error.
package jsontext

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"

	"github.com/alknet/vault/internal/input"
)

// MaxDepth is how deep arrays and objects may nest.
const MaxDepth = 200

// Span is the place of a value in the text, with its quotes or brackets.
type Span struct{ Start, End int }

// Of returns the span's part of text.
func (s Span) Of(text []byte) []byte { return text[s.Start:s.End] }

// Member is a name in an object, and its value.
type Member struct{ Name, Value Span }

// Visitor has optional functions that [Walk] calls as it comes to a value's end.
type Visitor struct {
	// Object's members are valid only during the call.
	Object   func(object Span, members []Member)
	String   func(Span)
	Document func(Span) error
}

// Walk checks a sequence of JSON documents.
func Walk(text []byte, visitor Visitor) error {
	w := &walker{text: text, Visitor: visitor}
	for w.skipSpace(); w.at < len(text); w.skipSpace() {
		document, err := w.value(1)
		if err == nil && w.Document != nil {
			err = w.Document(document)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// CheckStart returns an error if [Walk] would fail on text, whatever followed it.
func CheckStart(text []byte, visitor Visitor) error {
	err := Walk(text, visitor)
	if _, cut := errors.AsType[cutShort](err); cut {
		return nil
	}
	return err
}

// cutShort is an error at the end of the text.
type cutShort struct{ error }

func (e cutShort) Unwrap() error { return e.error }

type walker struct {
	Visitor
	text    []byte
	at      int
	members []Member // a stack, shared by the open objects
}

func (w *walker) fail(expected string) error {
	rest := w.text[w.at:]
	err := input.Errorf("line %d: invalid JSON: expected %s%s", input.LineAt(w.text, w.at), expected, instead(rest))
	if len(rest) == 0 {
		return cutShort{err}
	}
	return err
}

// instead names what people often leave in JSON, if text starts with it.
func instead(text []byte) string {
	for _, stray := range []struct{ starts, name string }{
		{"// /* # <!--", "a comment"},
		{"``` ~~~", "a Markdown fence"},
		{"' “ ” ‘ „", "a single or typographic quote"},
	} {
		for start := range strings.FieldsSeq(stray.starts) {
			if bytes.HasPrefix(text, []byte(start)) {
				return ", not " + stray.name
			}
		}
	}
	return ""
}

func (w *walker) skipSpace() {
	for w.at < len(w.text) && strings.IndexByte(" \t\r\n", w.text[w.at]) >= 0 {
		w.at++
	}
}

// next returns the next byte that is not white space, or 0 at the end.
func (w *walker) next() byte {
	w.skipSpace()
	if w.at == len(w.text) {
		return 0
	}
	return w.text[w.at]
}

func (w *walker) take(c byte) bool {
	if w.next() != c {
		return false
	}
	w.at++
	return true
}

func (w *walker) value(depth int) (span Span, err error) {
	first := w.next()
	span.Start = w.at
	switch {
	case (first == '{' || first == '[') && depth > MaxDepth:
		err = input.Errorf("line %d: nested deeper than the limit of %d for JSON", input.LineAt(w.text, w.at), MaxDepth)
	case first == '{':
		err = w.object(depth)
	case first == '[':
		err = w.list(']', func() error {
			_, err := w.value(depth + 1)
			return err
		})
	default:
		span, err = w.scalar()
		if err == nil && first == '"' && w.String != nil {
			w.String(span)
		}
	}
	span.End = w.at
	return span, err
}

// list reads from an opening bracket, through items and commas, to closing.
func (w *walker) list(closing byte, item func() error) error {
	w.at++
	if w.take(closing) {
		return nil
	}
	for {
		if err := item(); err != nil {
			return err
		}
		if w.take(closing) {
			return nil
		}
		if !w.take(',') {
			return w.fail("a comma or " + string(closing))
		}
	}
}

func (w *walker) object(depth int) error {
	start, base := w.at, len(w.members)
	err := w.list('}', func() error {
		m, err := w.member(depth)
		if w.Object != nil {
			w.members = append(w.members, m)
		}
		return err
	})
	if err == nil && w.Object != nil {
		w.Object(Span{start, w.at}, w.members[base:])
	}
	w.members = w.members[:base]
	return err
}

func (w *walker) member(depth int) (m Member, err error) {
	if w.next() != '"' {
		return m, w.fail("a name in double quotes")
	}
	if m.Name, err = w.scalar(); err != nil {
		return m, err
	}
	if !w.take(':') {
		return m, w.fail("a colon")
	}
	m.Value, err = w.value(depth + 1)
	return m, err
}

// scalar has encoding/json check a string, number or literal.
func (w *walker) scalar() (Span, error) {
	rest := w.text[w.at:]
	n := scalarLength(rest)
	if json.Valid(rest[:n]) {
		w.at += n
		return Span{w.at - n, w.at}, nil
	}
	if n == len(rest) {
		return Span{}, cutShort{w.fail("a value")}
	}
	return Span{}, w.fail("a value")
}

func scalarLength(text []byte) int {
	if !bytes.HasPrefix(text, []byte(`"`)) {
		if n := bytes.IndexAny(text, " \t\r\n,:[]{}\""); n >= 0 {
			return n
		}
		return len(text)
	}
	n := 1
	for ; n < len(text) && text[n] != '"'; n++ {
		if text[n] == '\\' {
			n++
		}
	}
	return min(n+1, len(text))
}
