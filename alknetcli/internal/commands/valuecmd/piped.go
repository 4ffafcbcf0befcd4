package valuecmd

import (
	"bytes"
	"unicode"
	"unicode/utf8"

	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

const bom = "\ufeff"

// readPiped returns standard input: one line of text without what a shell or an
// editor put round it, or else the exact bytes.
func readPiped() (secret.Bytes, error) {
	limit := input.Limit{Bytes: input.Value.Bytes + len(bom+"\r\n"), Name: input.Value.Name}
	raw, err := input.ReadFile("-", limit)
	if err != nil {
		return secret.Bytes{}, err
	}
	defer clear(raw)
	text := raw
	if isUTF16Line(raw) {
		text, _, _ = input.Decode(bytes.Clone(raw)) // nil if it is no text after all
		defer clear(text)
	}
	value := raw
	if line, ok := onlyLine(text); ok {
		value = line
	}
	if extra := strayPart(value); extra != "" {
		output.Warn("the value has " + extra + ", which is kept; --raw says that this is meant")
	}
	return secret.Copy(value), nil
}

// strayPart names what a value has that its source probably added.
func strayPart(value []byte) string {
	trimmed := bytes.TrimSpace(value)
	_, isLine := onlyLine(trimmed)
	switch {
	case startsWithAny(value, bom, "\xff\xfe", "\xfe\xff"):
		return "a BOM"
	case isLine && len(trimmed) < len(value):
		return "white space round its one line"
	case bytes.Contains(value, []byte("\x1b[")) && utf8.Valid(value):
		return "a terminal's colour code"
	}
	return ""
}

// isUTF16Line wants a line end as well as a BOM, which a random key can start with.
func isUTF16Line(raw []byte) bool {
	little := startsWithAny(raw, "\xff\xfe") && bytes.HasSuffix(raw, []byte("\n\x00"))
	big := startsWithAny(raw, "\xfe\xff") && bytes.HasSuffix(raw, []byte("\x00\n"))
	return little || big
}

// onlyLine returns text without its BOM and line end, if it is one line.
func onlyLine(text []byte) (line []byte, ok bool) {
	line = bytes.TrimLeft(text, bom) // PowerShell can add a second
	if bytes.HasSuffix(line, []byte("\n")) {
		line = input.TrimLineEnd(line)
	}
	notText := func(r rune) bool { return unicode.IsControl(r) && r != '\t' }
	return line, len(text) > 0 && utf8.Valid(line) && !bytes.ContainsFunc(line, notText)
}

func startsWithAny(data []byte, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if bytes.HasPrefix(data, []byte(prefix)) {
			return true
		}
	}
	return false
}
