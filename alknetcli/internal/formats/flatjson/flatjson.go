// Package flatjson reads and writes credentials as one JSON object with no nesting.
// On request it flattens a nested one.
package flatjson

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"unicode/utf8"

	"github.com/alknet/vault/alknetcli/internal/formats/collection"
	"github.com/alknet/vault/alknetcli/internal/formats/jsontext"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/ciphertext"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

// Detect reports whether text starts as JSON does, which no .env file can.
func Detect(text []byte) bool { return bytes.IndexAny(bytes.TrimSpace(text), "{[") == 0 }

var errNotObject = errors.New("expected one JSON object, or lines of NAME=value")

// Shape is the objects that are accepted.
type Shape int

const (
	// Flat objects have only strings, numbers and booleans.
	Flat Shape = iota
	// Nested objects give names made of keys and positions in arrays, joined by "/".
	Nested
)

// Parse returns the members of an object. Numbers and booleans keep their spelling. It
// calls warn about values that are left out or still encrypted, and array with each array's name.
func Parse(text []byte, shape Shape, warn, array func(string)) (credstore.Credentials, error) {
	if !bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		return nil, input.Errorf("%w", errNotObject)
	}
	p := newParser(text, shape, warn)
	p.array = array
	if err := jsontext.Walk(text, jsontext.Visitor{Document: p.document}); err != nil {
		p.credentials.List().Wipe()
		return nil, err
	}
	return p.credentials.List(), nil
}

// CheckStart returns an error if no JSON that starts with text can be read.
func CheckStart(text []byte, shape Shape) error {
	if !bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		return input.Errorf("%w", errNotObject)
	}
	p := newParser(text, shape, func(string) {})
	err := jsontext.CheckStart(text, jsontext.Visitor{Document: p.document})
	p.credentials.List().Wipe()
	return err
}

type parser struct {
	text        []byte
	shape       Shape
	warn        func(string)
	array       func(string) // or nil
	begun       bool         // one document has been read
	encrypted   ciphertext.Watcher
	credentials *collection.Collection
}

func newParser(text []byte, shape Shape, warn func(string)) *parser {
	// A guess at the number of values spares a large file the copies of growing.
	room := min(bytes.Count(text, []byte(`":`)), len(text)/16)
	return &parser{text: text, shape: shape, warn: warn, credentials: collection.New(room)}
}

func (p *parser) document(object jsontext.Span) error {
	if p.begun {
		return p.errorAt(object, errNotObject)
	}
	p.begun = true
	return p.members("", object)
}

// members reads an object whose names are to follow prefix.
func (p *parser) members(prefix string, object jsontext.Span) error {
	// The names in a flat object are those of the credentials, and need no list of their own.
	keys := map[string]bool{}
	has := func(name string) bool { return keys[name] || p.shape == Flat && p.credentials.Find(name) != nil }
	err := jsontext.EachMember(p.text, object, func(m jsontext.Member) error {
		key, ok := jsontext.Unquote(m.Name.Of(p.text))
		if !ok {
			return p.errorAt(m.Name, errors.New("a name has half a surrogate pair"))
		}
		name, err := credstore.NormalizeName(prefix + string(key))
		if err != nil {
			return p.errorAt(m.Name, err)
		}
		if has(name) {
			return p.errorAt(m.Name, &credstore.Failure{Name: name, Err: errors.New("the name is repeated")})
		}
		if p.shape == Nested {
			keys[name] = true
		}
		return p.value(name, m.Name, m.Value)
	})
	isEnvelope := has(prefix+"iv") && has(prefix+"data") && (has(prefix+"keyVersion") || has(prefix+"key_version"))
	if err == nil && isEnvelope {
		p.note(object, `this object is an envelope, and its fields are stored still encrypted; "alknet decrypt" opens it`)
	}
	return err
}

func (p *parser) elements(prefix string, array jsontext.Span) error {
	position := 0
	return jsontext.EachElement(p.text, array, func(element jsontext.Span) error {
		name, err := credstore.NormalizeName(prefix + strconv.Itoa(position))
		if err != nil {
			return p.errorAt(element, err)
		}
		position++
		return p.value(name, element, element)
	})
}

// value reads what is under one name. Messages give the line of at.
func (p *parser) value(name string, at, value jsontext.Span) error {
	raw := value.Of(p.text)
	if raw[0] == '[' && p.array != nil {
		p.array(name)
	}
	switch {
	case p.shape == Nested && raw[0] == 'n':
		p.note(at, fmt.Sprintf("%q is null, so nothing is stored for it", name))
		return nil
	case p.shape == Flat || raw[0] != '{' && raw[0] != '[':
		return p.leaf(name, at, raw)
	case len(bytes.TrimSpace(raw[1:len(raw)-1])) == 0:
		p.note(at, fmt.Sprintf("%q is empty, so nothing is stored for it", name))
		return nil
	case raw[0] == '{':
		return p.members(name+"/", value)
	}
	return p.elements(name+"/", value)
}

func (p *parser) leaf(name string, at jsontext.Span, raw []byte) error {
	if p.credentials.Find(name) != nil {
		return p.errorAt(at, &credstore.Failure{Name: name, Err: errors.New("two keys give this one name")})
	}
	value, err := scalar(raw)
	if err != nil {
		return p.errorAt(at, &credstore.Failure{Name: name, Err: err})
	}
	p.note(at, p.encrypted.Check(name, value))
	p.credentials.Add(credstore.Credential{Name: name, Value: secret.Take(value)})
	return nil
}

func (p *parser) errorAt(at jsontext.Span, err error) error {
	return input.Errorf("line %d: %w", input.LineAt(p.text, at.Start), err)
}

func (p *parser) note(at jsontext.Span, message string) {
	if message != "" {
		p.warn(fmt.Sprintf("line %d: %s", input.LineAt(p.text, at.Start), message))
	}
}

// scalar returns a copy of what a string, number or boolean holds.
func scalar(raw []byte) (value []byte, err error) {
	switch raw[0] {
	case 'n':
		return nil, errors.New(`null is not a value; use "" for an empty one, or --flatten to leave it out`)
	case '{', '[':
		return nil, errors.New("nested values are not supported without --flatten")
	case '"':
		var ok bool
		value, ok = jsontext.Unquote(raw)
		if !ok {
			return nil, errors.New("the value has half a surrogate pair")
		}
	default:
		value = bytes.Clone(raw)
	}
	if len(value) > input.Value.Bytes {
		clear(value)
		return nil, input.Value.Exceeded()
	}
	return value, nil
}

// AppendMember appends a line of an object that [Parse] reads back, without its comma.
func AppendMember(out []byte, name string, value []byte) ([]byte, error) {
	if _, err := credstore.NormalizeName(name); err != nil {
		return out, err
	}
	if !utf8.Valid(value) {
		return out, errors.New("JSON cannot hold a value that is not UTF-8")
	}
	out = jsontext.AppendQuoted(append(out, "\n  "...), []byte(name))
	return jsontext.AppendQuoted(append(out, ": "...), value), nil
}
