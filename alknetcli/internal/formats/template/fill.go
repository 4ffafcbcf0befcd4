package template

import (
	"bytes"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

// Fill returns the text with the values in it, in the template's encoding.
func (t *Template) Fill(values map[string]secret.Bytes) (secret.Bytes, error) {
	rendered := map[placeholder][]byte{}
	defer func() {
		for _, text := range rendered {
			clear(text)
		}
	}()
	parts := [][]byte{t.texts[0]}
	size := len(t.texts[0])
	for i, p := range t.placeholders {
		if _, done := rendered[p]; !done {
			text, err := t.render(p, values)
			if err != nil {
				return secret.Bytes{}, &credstore.Failure{Name: p.name, Err: err}
			}
			rendered[p] = text
		}
		parts = append(parts, rendered[p], t.texts[i+1])
		size += len(rendered[p]) + len(t.texts[i+1])
		if size > input.File.Bytes {
			return secret.Bytes{}, fmt.Errorf("the result would be %w", input.File.Exceeded())
		}
	}
	filled := bytes.Join(parts, nil)
	if !t.isUTF16() {
		return secret.Take(filled), nil
	}
	defer clear(filled)
	return secret.Take(t.encoding.Encode(filled)), nil
}

func (t *Template) isUTF16() bool { return t.encoding != input.Encoding{} }

func (t *Template) render(p placeholder, values map[string]secret.Bytes) (text []byte, err error) {
	value, found := values[p.name]
	if !found {
		return nil, credstore.ErrNotFound
	}
	err = value.Expose(func(b []byte) error {
		text, err = p.filter.apply(b)
		return err
	})
	if t.isUTF16() && !utf8.Valid(text) {
		clear(text)
		return nil, errors.New("a UTF-16 template cannot hold a value that is not text; use base64")
	}
	return text, err
}
