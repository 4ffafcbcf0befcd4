package template

import (
	"bytes"
	"encoding/base64"
	"errors"
	"unicode/utf8"

	"github.com/alknet/vault/alknetcli/internal/formats/dotenv"
	"github.com/alknet/vault/alknetcli/internal/formats/jsontext"
)

// A filter is how a value is written. The zero value is its exact bytes.
type filter string

const (
	asJSON   filter = "json"
	asURL    filter = "url"
	asShell  filter = "shell"
	asBase64 filter = "base64"
)

func parseFilter(name string) (filter, error) {
	switch f := filter(name); f {
	case asJSON, asURL, asShell, asBase64:
		return f, nil
	}
	return "", errors.New(`after "|" comes one filter: json, url, shell or base64`)
}

// Spellings returns a value as each filter writes it, json first, and without the
// quotes around it. One that cannot hold the value gives nil.
func Spellings(value []byte) (all [][]byte) {
	for _, f := range []filter{asJSON, asShell, asURL, asBase64} {
		text, err := f.apply(value)
		if err == nil && (f == asJSON || f == asShell) {
			text = text[1 : len(text)-1]
		}
		all = append(all, text)
	}
	return all
}

// apply returns a new slice. Each starts with room for the longest escapes, which
// keeps append from leaving copies behind.
func (f filter) apply(value []byte) ([]byte, error) {
	switch f {
	case asJSON:
		return quoteJSON(value)
	case asURL:
		return percentEncode(value), nil
	case asShell:
		return quoteShell(value)
	case asBase64:
		return base64.StdEncoding.AppendEncode(nil, value), nil
	}
	return bytes.Clone(value), nil
}

func quoteJSON(value []byte) ([]byte, error) {
	if !utf8.Valid(value) {
		return nil, errors.New("JSON cannot hold a value that is not UTF-8; use base64")
	}
	return jsontext.AppendQuoted(make([]byte, 0, 6*len(value)+2), value), nil
}

// percentEncode leaves only RFC 3986's unreserved characters, so the result means
// the same in every part of a URL.
func percentEncode(value []byte) []byte {
	const hexDigits = "0123456789ABCDEF"
	out := make([]byte, 0, 3*len(value))
	for _, c := range value {
		switch {
		case 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z', '0' <= c && c <= '9', c == '-', c == '.', c == '_', c == '~':
			out = append(out, c)
		default:
			out = append(out, '%', hexDigits[c>>4], hexDigits[c&15])
		}
	}
	return out
}

func quoteShell(value []byte) ([]byte, error) {
	if bytes.IndexByte(value, 0) >= 0 {
		return nil, errors.New("a shell cannot hold a value with a NUL byte; use base64")
	}
	return dotenv.AppendShellQuoted(make([]byte, 0, 4*len(value)+2), value), nil
}
