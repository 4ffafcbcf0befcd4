// Package envelopefile replaces the envelopes inside JSON and JSON Lines text,
// and leaves every other byte as it is.
package envelopefile

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"fmt"
	"slices"
	"strconv"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/alknetcli/internal/formats/jsontext"
	"github.com/alknet/vault/internal/input"
)

// Document is a text and the envelopes in it, at any depth.
type Document struct {
	// Warnings name places that look like envelopes but are left alone.
	Warnings []string

	text      []byte
	envelopes []found
}

type found struct {
	object jsontext.Span
	fields []field
}

type field struct {
	name string
	jsontext.Member
}

const maxWarnings = 20

// CheckStart returns an error if text is not the start of JSON or JSON Lines.
func CheckStart(text []byte) error { return jsontext.CheckStart(text, jsontext.Visitor{}) }

// Parse finds the envelopes in text. An object counts as one if it has a key
// version and at least two of the other three fields, so that a damaged
// envelope is an error and not silently left behind.
func Parse(text []byte) (*Document, error) {
	d := &Document{text: text}
	err := jsontext.Walk(text, jsontext.Visitor{Object: d.visitObject, String: d.visitString})
	return d, err
}

func (d *Document) warn(at jsontext.Span, message string) {
	if len(d.Warnings) < maxWarnings {
		d.Warnings = append(d.Warnings, fmt.Sprintf("line %d: %s", input.LineAt(d.text, at.Start), message))
	}
}

func (d *Document) visitString(s jsontext.Span) {
	if text := s.Of(d.text); bytes.Contains(text, []byte(`\"keyVersion\"`)) || bytes.Contains(text, []byte(`\"key_version\"`)) {
		d.warn(s, "an envelope inside a string is left as it is")
	}
}

func (d *Document) visitObject(object jsontext.Span, members []jsontext.Member) {
	e, versions := found{object: object}, 0
	for _, m := range members {
		switch name, _ := jsontext.Unquote(m.Name.Of(d.text)); string(name) {
		case "keyVersion", "key_version":
			versions++
			fallthrough
		case "salt", "iv", "data":
			e.fields = append(e.fields, field{string(name), m})
		}
	}
	switch others := len(e.fields) - versions; {
	case versions > 0 && others >= 2:
		d.envelopes = append(d.envelopes, e)
	case others >= 3:
		d.warn(object, "an object with salt, iv and data but no keyVersion is left as it is")
	}
}

// Len returns the number of envelopes.
func (d *Document) Len() int { return len(d.envelopes) }

// Converter returns what takes an envelope's place, or nil if it is to stay.
type Converter func(aesgcm.Envelope) (*aesgcm.Envelope, error)

type edit struct {
	jsontext.Span
	text string
}

// Rewrite returns the text with its envelopes converted, and how many changed.
// An envelope keeps its layout and any fields of the owner's.
func (d *Document) Rewrite(convert Converter) (text []byte, changed int, err error) {
	var edits []edit
	for _, e := range d.envelopes {
		var old aesgcm.Envelope
		var replacement *aesgcm.Envelope
		if err = old.UnmarshalJSON(e.object.Of(d.text)); err == nil {
			replacement, err = convert(old)
		}
		if err != nil {
			return nil, 0, fmt.Errorf("line %d: %w", input.LineAt(d.text, e.object.Start), err)
		}
		if replacement != nil {
			edits = e.appendEdits(edits, replacement)
			changed++
		}
	}
	// An envelope inside another one's extra field was found first.
	slices.SortFunc(edits, func(a, b edit) int { return cmp.Compare(a.Start, b.Start) })
	text, at := make([]byte, 0, len(d.text)+8*len(edits)), 0
	for _, e := range edits {
		text = append(text, d.text[at:e.Start]...)
		text = append(text, e.text...)
		at = e.End
	}
	return append(text, d.text[at:]...), changed, nil
}

func (e found) appendEdits(edits []edit, to *aesgcm.Envelope) []edit {
	quoted := func(b []byte) string { return `"` + base64.StdEncoding.EncodeToString(b) + `"` }
	for _, f := range e.fields {
		var value string
		switch f.name {
		case "salt":
			value = quoted(to.Salt)
		case "iv":
			value = quoted(to.IV)
		case "data":
			value = quoted(to.Data)
		default:
			value = strconv.FormatUint(uint64(to.KeyVersion), 10)
		}
		edits = append(edits, edit{f.Value, value})
		// The older spelling is read but not written, unless both are there.
		if f.name == "key_version" && len(e.fields) == 4 {
			edits = append(edits, edit{f.Name, `"keyVersion"`})
		}
	}
	return edits
}
