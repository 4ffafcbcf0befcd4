package jsontext

import (
	"bytes"
	"encoding/json"
	"testing"
)

// Valid JSON has nothing to tidy, and in any text only spaces take the place of other bytes.
func FuzzTidy(f *testing.F) {
	f.Add([]byte(`{"a": "//", "b\"/*": [1, ",]"], "c": "*/"}`))
	f.Add([]byte("// a\r{\"a\": [1, /* b\n*/], } /* open"))
	f.Fuzz(func(t *testing.T, text []byte) {
		tidied := bytes.Clone(text)
		Tidy(tidied)
		isValid := json.Valid(text)
		for i, c := range text {
			mayChange := !isValid && tidied[i] == ' ' && c != '\n' && c != '\r'
			if tidied[i] != c && !mayChange {
				t.Fatalf("%q became %q", text, tidied)
			}
		}
	})
}
