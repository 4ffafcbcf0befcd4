package dotenv

import (
	"bytes"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/input"
)

// ParseExpanding is [Parse] that replaces $NAME, ${NAME} and ${NAME:-default}, outside
// single quotes, by a value from higher in the text. Then \$ is a dollar sign.
func ParseExpanding(text []byte, warn func(string)) (credstore.Credentials, error) {
	p := newParser(text, warn)
	p.expands = true
	return p.parse()
}

// An expander builds one value. What it puts in is never expanded again.
type expander struct {
	*parser
	out   []byte
	depth int // of defaults inside defaults
}

// expand returns a copy of what v stands for.
func (p *parser) expand(v value) ([]byte, error) {
	e := expander{parser: p}
	err := e.value(v)
	// A few lines that double each other could otherwise fill the memory.
	p.expandedBytes += len(e.out)
	if err == nil && p.expandedBytes > input.File.Bytes {
		err = input.File.Exceeded()
	}
	if err != nil {
		clear(e.out)
		return nil, err
	}
	return e.out, nil
}

func (e *expander) value(v value) error {
	switch {
	case v.parts == nil && v.quote() == '\'':
		return e.write(v.bytes)
	case v.parts == nil:
		return e.text(v.bytes, e.write)
	}
	for _, part := range v.parts {
		if err := e.part(part); err != nil {
			return err
		}
	}
	return nil
}

func (e *expander) part(part []byte) error {
	switch part[0] {
	case '"':
		return e.text(part[1:len(part)-1], e.unescaping(escapeLetters, escapedBytes))
	case '`':
		return e.text(part[1:len(part)-1], e.unescaping("", ""))
	}
	literal := appendPart(make([]byte, 0, len(part)), part)
	defer clear(literal)
	return e.write(literal)
}

func (e *expander) unescaping(letters, meanings string) func([]byte) error {
	return func(text []byte) error {
		literal := appendUnescaped(make([]byte, 0, len(text)), text, letters, meanings)
		defer clear(literal)
		return e.write(literal)
	}
}

// text replaces the references, and hands what is between them to literal.
func (e *expander) text(text []byte, literal func([]byte) error) error {
	for {
		at := nextDollar(text)
		if err := literal(text[:at]); err != nil || at == len(text) {
			return err
		}
		rest, err := e.dollar(text[at:], literal)
		if err != nil {
			return err
		}
		text = rest
	}
}

// nextDollar returns the place of the first $ or \$, or else the length of text.
func nextDollar(text []byte) int {
	for i := 0; i < len(text); i++ {
		if text[i] == '$' || hasAnyPrefix(text[i:], `\$`) {
			return i
		}
		if text[i] == '\\' {
			i++
		}
	}
	return len(text)
}

// dollar writes what the start of text stands for.
func (e *expander) dollar(text []byte, literal func([]byte) error) (rest []byte, err error) {
	name, rest := cutWord(text[1:])
	switch {
	case text[0] == '\\':
		return text[2:], e.write(text[1:2])
	case hasAnyPrefix(text, "$$"):
		return nil, input.Errorf("programs differ about $$; %s", dollarAdvice)
	case hasAnyPrefix(text, "${"):
		return e.braces(text[2:], literal)
	case len(name) == 0:
		return rest, e.write(text[:1])
	}
	return rest, e.variable(name)
}

// write grows the value by hand, since append would leave copies behind.
func (e *expander) write(more []byte) error {
	size := len(e.out) + len(more)
	if size > input.Value.Bytes {
		return input.Value.Exceeded()
	}
	if size > cap(e.out) {
		larger := append(make([]byte, 0, max(size, 2*cap(e.out))), e.out...)
		clear(e.out)
		e.out = larger
	}
	e.out = append(e.out, more...)
	return nil
}

// reviewExpanded warns of likely slips in a value that is being expanded. It does not warn
// that a $ or \$ is kept, since here they are not.
func (p *parser) reviewExpanded(name string, v value) {
	if hasCommand(v.bytes) && v.quote() != '\'' {
		p.note(commandIsKept)
	}
	v.source = withBareDollars(v.source)
	defer clear(v.source)
	p.reviewSpelling(name, v)
}

// withBareDollars returns a copy of text in which each \$ is a $.
func withBareDollars(text []byte) []byte {
	out := make([]byte, 0, len(text))
	for {
		at := nextDollar(text)
		out = append(out, text[:at]...)
		if at == len(text) {
			return out
		}
		out = append(out, '$')
		_, text, _ = bytes.Cut(text[at:], []byte("$"))
	}
}
