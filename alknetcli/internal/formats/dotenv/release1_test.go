package dotenv_test

import (
	"strings"
	"unicode"

	"github.com/alknet/vault/credstore"
)

// release1 reads a file by the rules of release 1, and reports whether that took
// it. It is frozen: such a file must give the same values for ever.
func release1(text string) (values map[string]string, ok bool) {
	values = map[string]string{}
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)
	for text != "" {
		var line string
		line, text, _ = strings.Cut(text, "\n")
		line = strings.TrimLeft(line, " \t")
		if line == "" || line[0] == '#' {
			continue
		}
		left, right, found := strings.Cut(line, "=")
		name, valid := release1Name(left)
		if !found || !valid {
			return nil, false
		}
		trimmed := strings.TrimLeft(right, " \t")
		if strings.IndexAny(trimmed, "\"'`") != 0 {
			right, _, _ = strings.Cut(right, " #")
			right, _, _ = strings.Cut(right, "\t#")
			values[name] = strings.Trim(right, " \t")
			continue
		}
		values[name], text, ok = release1Quoted(trimmed + "\n" + text)
		if !ok {
			return nil, false
		}
	}
	return values, true
}

func release1Name(left string) (string, bool) {
	left = strings.TrimRight(left, " \t")
	if rest, ok := strings.CutPrefix(left, "export"); ok && strings.IndexAny(rest, " \t") == 0 {
		left = strings.TrimLeft(rest, " \t")
	}
	invalid := strings.ContainsFunc(left, func(r rune) bool {
		return !unicode.IsGraphic(r) || unicode.IsSpace(r) || strings.ContainsRune("#=\"'`{[", r)
	})
	name, err := credstore.NormalizeName(left)
	return name, !invalid && err == nil
}

func release1Quoted(text string) (value, rest string, ok bool) {
	quote := text[0]
	for i := 1; i < len(text); i++ {
		if text[i] == '\\' && quote == '"' {
			i++
			continue
		}
		if text[i] != quote {
			continue
		}
		value = text[1:i]
		if quote == '"' {
			value = strings.NewReplacer(`\n`, "\n", `\r`, "\r", `\t`, "\t", `\"`, `"`, `\\`, `\`).Replace(value)
		}
		after, rest, _ := strings.Cut(text[i+1:], "\n")
		after = strings.TrimLeft(after, " \t")
		return value, rest, after == "" || after[0] == '#'
	}
	return "", "", false
}
