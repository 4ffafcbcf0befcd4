package dotenv

import (
	"bytes"
	"strings"

	"github.com/alknet/vault/internal/input"
)

const (
	dollarAdvice = `for a dollar sign, use single quotes or \$`
	maxNesting   = 20
)

// braces writes what "NAME}" or "NAME:-text}" stands for, as Compose does. With "-" the text
// stands in for an unset name, with "+" for a set one, and "?" requires the name. After
// ":", an empty value counts as unset.
func (e *expander) braces(text []byte, literal func([]byte) error) (rest []byte, err error) {
	name, text := cutWord(text)
	end := closingBrace(text)
	if len(name) == 0 || end < 0 {
		return nil, errBraces
	}
	if end == 0 {
		return text[1:], e.variable(name)
	}
	operation, emptyIsUnset := bytes.CutPrefix(text[:end], []byte(":"))
	if len(operation) == 0 || strings.IndexByte("-+?", operation[0]) < 0 {
		return nil, errBraces
	}
	variable := e.variables.Find(string(name))
	isSet := variable != nil && (!emptyIsUnset || variable.Value.Len() > 0)
	switch operator := operation[0]; {
	case operator == '-' && !isSet, operator == '+' && isSet:
		err = e.nested(operation[1:], literal)
	case operator == '?' && !isSet:
		err = input.Errorf("a name that ${…?} requires has no value higher in the file")
	case operator != '+':
		err = e.variable(name)
	}
	return text[end+1:], err
}

var errBraces = input.Errorf("only $NAME, ${NAME}, and Compose's ${NAME:-default}, :+ and :? are expanded; %s", dollarAdvice)

func (e *expander) nested(text []byte, literal func([]byte) error) error {
	if e.depth == maxNesting {
		return input.Errorf("defaults are nested deeper than the limit of %d", maxNesting)
	}
	e.depth++
	defer func() { e.depth-- }()
	return e.text(text, literal)
}

// closingBrace returns the place of the first "}" that closes nothing in text, or -1.
func closingBrace(text []byte) int {
	open := 0
	for i, c := range text {
		switch {
		case c == '{':
			open++
		case c == '}' && open == 0:
			return i
		case c == '}':
			open--
		}
	}
	return -1
}

// variable does not quote a name that is not set, since it may be the rest of a password.
func (e *expander) variable(name []byte) error {
	variable := e.variables.Find(string(name))
	if variable == nil {
		return input.Errorf("the name after a $ is not set higher in the file; %s", dollarAdvice)
	}
	return variable.Value.Expose(e.write)
}
