package redact

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"slices"

	"github.com/alknet/vault/alknetcli/internal/formats/template"
)

// Forms returns what a value often becomes on its way into a log. Some are parts of
// value, and the rest are new.
func Forms(value []byte) [][]byte {
	forms := lines(value)
	whole := [][]byte{value}
	// Most programs drop a file's last line end, as "$(cat FILE)" does.
	if trimmed := bytes.TrimRight(value, "\r\n"); len(trimmed) < len(value) {
		whole = append(whole, trimmed)
	}
	for _, text := range whole {
		spellings := template.Spellings(text)
		forms = append(append(forms, text), spellings...)
		forms = append(forms, asGoWritesIt(spellings[0]))
	}
	return append(forms, insideBase64(value)...)
}

// lines is for output whose lines get a prefix, or are joined as by an unquoted $NAME.
func lines(value []byte) (forms [][]byte) {
	for line := range bytes.FieldsFuncSeq(value, func(r rune) bool { return r == '\n' || r == '\r' }) {
		line = bytes.TrimSpace(line)
		if len(line) < MinLength {
			continue
		}
		forms = append(forms, line)
		if bytes.Contains(line, []byte("  ")) || bytes.Contains(line, []byte("\t")) {
			forms = append(forms, bytes.Join(bytes.Fields(line), []byte(" ")))
		}
	}
	return forms
}

// asGoWritesIt escapes "<", ">" and "&" in JSON too.
func asGoWritesIt(text []byte) []byte {
	if !bytes.ContainsAny(text, "<>&") {
		return nil
	}
	escaped := bytes.NewBuffer(make([]byte, 0, 6*len(text)))
	json.HTMLEscape(escaped, text)
	return escaped.Bytes()
}

// insideBase64 is for a value that was encoded with more around it, such as a user's
// name or a line end. That leaves only its whole groups of three bytes the same.
func insideBase64(value []byte) (forms [][]byte) {
	const lineLength = 76 // where the base64 command wraps
	for skipped := range min(3, len(value)) {
		groups := value[skipped:]
		encoded := base64.StdEncoding.AppendEncode(nil, groups[:len(groups)-len(groups)%3])
		forms = append(forms, encoded)
		if skipped == 0 {
			forms = slices.AppendSeq(forms, slices.Chunk(encoded, lineLength))
		}
	}
	return forms
}
