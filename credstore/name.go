package credstore

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

const maxNameSize = 256

// NormalizeName returns name as a store holds it, in Unicode's NFC. A name is
// 1 to 256 bytes of UTF-8, is case-sensitive, and has no control character or
// "=". The methods of [Store] call this themselves.
//
// The error does not quote the name, which may be a mistyped NAME=secret.
func NormalizeName(name string) (string, error) {
	name = norm.NFC.String(name)
	var problem string
	switch {
	case name == "":
		problem = "it is empty"
	case len(name) > maxNameSize:
		problem = fmt.Sprintf("it is longer than %d bytes", maxNameSize)
	case !utf8.ValidString(name):
		problem = "it is not UTF-8"
	case strings.ContainsFunc(name, unicode.IsControl):
		problem = "it has a control character"
	case strings.Contains(name, "="):
		problem = `it has an "="`
	default:
		return name, nil
	}
	return "", fmt.Errorf("%w: %s", ErrInvalidName, problem)
}

// isName reports whether a text is a valid name, and is spelled as a store holds it.
func isName(name string) bool {
	normal, err := NormalizeName(name)
	return err == nil && normal == name
}
