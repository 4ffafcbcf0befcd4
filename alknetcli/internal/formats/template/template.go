// Package template fills in {{ alknet:NAME }} and {{ alknet:NAME | FILTER }}, and
// changes no other byte.
package template

import (
	"bytes"
	"errors"
	"slices"
	"unicode"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/input"
)

const opening, marker, closing = "{{", "alknet:", "}}"

// Template is a parsed template.
type Template struct {
	texts        [][]byte // before, between and after the placeholders
	placeholders []placeholder
	encoding     input.Encoding // set only for UTF-16
}

type placeholder struct {
	name   string
	filter filter
}

// Parse reads a template, and takes over raw. It has whole give each name in full. Its
// errors quote none of the text, which may hold secrets of its own.
func Parse(raw []byte, whole func(written string) string) (*Template, error) {
	t, text := new(Template), raw
	// Only UTF-16 needs decoding: UTF-8 and the code pages spell a placeholder alike.
	if bytes.IndexByte(raw, 0) >= 0 {
		var err error
		text, t.encoding, err = input.Decode(raw)
		if err != nil {
			return nil, err
		}
	}
	for rest := text; ; {
		before, inside, found := cutOpening(rest)
		t.texts = append(t.texts, before)
		if !found {
			return t, nil
		}
		p, after, err := cutPlaceholder(inside, whole)
		if err != nil {
			return nil, input.Errorf("line %d: %w", input.LineAt(text, len(text)-len(inside)), err)
		}
		t.placeholders = append(t.placeholders, p)
		rest = after
	}
}

// cutOpening splits text around its first "{{ alknet:". It looks for the marker
// and then back, because braces alone are common, and JSON puts more before them.
func cutOpening(text []byte) (before, after []byte, found bool) {
	for after = text; ; {
		var skipped []byte
		skipped, after, found = bytes.Cut(after, []byte(marker))
		if !found {
			return text, nil, false
		}
		trimmed := bytes.TrimRightFunc(skipped, unicode.IsSpace)
		if bytes.HasSuffix(trimmed, []byte(opening)) {
			spaces := len(skipped) - len(trimmed)
			start := len(text) - len(after) - len(marker) - spaces - len(opening)
			return text[:start], after, true
		}
	}
}

// cutPlaceholder reads "NAME | FILTER }}".
func cutPlaceholder(text []byte, whole func(string) string) (p placeholder, after []byte, err error) {
	body, after, closed := bytes.Cut(text, []byte(closing))
	runsOn := bytes.ContainsAny(body, "\r\n") || bytes.Contains(body, []byte(opening))
	if !closed || runsOn {
		return p, nil, errors.New(`"{{ alknet:" is not closed by "}}" on its line`)
	}
	name, filterName, filtered := bytes.Cut(body, []byte("|"))
	p.name, err = credstore.NormalizeName(whole(string(bytes.TrimSpace(name))))
	if err != nil {
		return p, nil, err
	}
	if filtered {
		p.filter, err = parseFilter(string(bytes.TrimSpace(filterName)))
	}
	return p, after, err
}

// Names returns the names that the template uses, sorted and once each.
func (t *Template) Names() (names []string) {
	for _, p := range t.placeholders {
		names = append(names, p.name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
