package view

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"slices"
	"unicode/utf8"

	"github.com/alknet/vault/secret"
)

// maxSignatures limits the work that a forged view can cause its reader.
const maxSignatures = 1000

// Decoded is a view's text, split into its parts. It points into that text, so the
// text must not be cleared while it is in use.
type Decoded struct {
	Header
	line, values []byte
	signatures   [][]byte
}

// ErrNewer means that a view needs a later release.
var ErrNewer = errors.New("a later format")

// Decode splits a view's text and checks its form. It does not check the signatures.
// Its errors quote no part of the text.
func Decode(text []byte) (*Decoded, error) {
	line, rest, _ := bytes.Cut(text, []byte("\n"))
	if !bytes.HasSuffix(text, []byte("\n")) || !utf8.Valid(line) || !json.Valid(line) {
		return nil, errors.New("its first line is not JSON, or it is cut short")
	}
	d := &Decoded{line: line}
	if err := d.decodeHeader(); err != nil {
		return nil, err
	}
	for encoded := range bytes.Lines(rest) {
		signature, err := base64.StdEncoding.Strict().AppendDecode(nil, encoded)
		if err != nil || len(signature) != ed25519.SignatureSize || len(d.signatures) == maxSignatures {
			return nil, errors.New("a line is not a signature, or there are too many")
		}
		d.signatures = append(d.signatures, signature)
	}
	return d, nil
}

func (d *Decoded) decodeHeader() error {
	fields := map[string][]byte{}
	err := eachMember(d.line, func(key string, value []byte) error {
		fields[key] = value
		return nil
	})
	if err != nil {
		return err
	}
	// Check the format first, because a later one may have changed the other fields.
	if json.Unmarshal(fields["alknetGrant"], &d.Format) == nil && d.Format > Format {
		return ErrNewer
	}
	err = errors.Join(
		json.Unmarshal(fields["store"], &d.Store), json.Unmarshal(fields["grant"], &d.Grant),
		json.Unmarshal(fields["change"], &d.Change), json.Unmarshal(fields["recipients"], &d.Recipients))
	d.values = fields["values"]
	if err != nil || d.Format != Format || d.values == nil {
		return errors.New("a field is missing or has the wrong type")
	}
	return nil
}

// SignedBy reports whether one of the view's signatures was made with key.
func (d *Decoded) SignedBy(key ed25519.PublicKey) bool {
	message := slices.Concat([]byte(signedPrefix), d.line)
	defer clear(message)
	return slices.ContainsFunc(d.signatures, func(signature []byte) bool { return ed25519.Verify(key, message, signature) })
}

// Values returns copies of the values. The caller must wipe them, even if there is
// also an error.
func (d *Decoded) Values() (values []Value, err error) {
	err = eachMember(d.values, func(name string, text []byte) error {
		if string(text) == "null" {
			values = append(values, Value{Name: name, Damaged: true})
			return nil
		}
		var value []byte
		if text[0] != '"' || json.Unmarshal(text, &value) != nil {
			return errors.New("a value is not base64")
		}
		values = append(values, Value{Name: name, Value: secret.Take(value)})
		return nil
	})
	return values, err
}

// eachMember calls visit for each member of an object, which must be valid JSON.
// Unlike encoding/json, it keeps the case of keys, refuses a repeated key, and makes
// no copies of the values, which are secret.
func eachMember(object []byte, visit func(key string, value []byte) error) error {
	rest, isObject := bytes.CutPrefix(bytes.TrimSpace(object), []byte("{"))
	if !isObject {
		return errors.New("an object was expected")
	}
	seen := map[string]bool{}
	for len(bytes.TrimSpace(rest)) > len("}") {
		var quoted, value []byte
		var key string
		quoted, rest = cutValue(rest)
		value, rest = cutValue(rest)
		if err := json.Unmarshal(quoted, &key); err != nil || seen[key] {
			return errors.New("a key is repeated")
		}
		seen[key] = true
		if err := visit(key, value); err != nil {
			return err
		}
	}
	return nil
}

// cutValue splits valid JSON at the colon, comma or brace that ends its first value.
func cutValue(text []byte) (value, rest []byte) {
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case quoted && c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '{' || c == '[':
			depth++
		case depth == 0 && (c == ':' || c == ',' || c == '}'):
			return bytes.TrimSpace(text[:i]), text[i+1:]
		case c == '}' || c == ']':
			depth--
		}
	}
	return bytes.TrimSpace(text), nil
}
