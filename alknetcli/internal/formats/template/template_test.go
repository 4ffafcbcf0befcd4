package template

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/secret"
)

func fill(text string, value func(name string) string) (string, error) {
	t, err := Parse([]byte(text), strings.Clone)
	if err != nil {
		return "", err
	}
	values := map[string]secret.Bytes{}
	for _, name := range t.Names() {
		values[name] = secret.Copy([]byte(value(name)))
	}
	filled, err := t.Fill(values)
	if err != nil {
		return "", err
	}
	out, err := filled.ExposeCopy()
	return string(out), err
}

func sample(name string) string {
	return map[string]string{"A": "a b", "my é": "c", "AGAIN": "{{ alknet:A }}", "BINARY": "\x00\xff", "LARGE": strings.Repeat("x", 1<<16)}[name]
}

// utf16 spells ASCII as Windows PowerShell saves it.
func utf16(text string) string {
	return "\xff\xfe" + strings.Join(strings.Split(text, ""), "\x00") + "\x00"
}

func TestFill(t *testing.T) {
	const others = "{{ .Other }} ${{ secrets.A }} alknet:A {{ x alknet:A }} { alknet:A } {{"
	for text, want := range map[string]string{
		"":                                   "",
		others:                               others,
		"{{alknet:A}}{{\talknet: A |url }}":  "a ba%20b",
		`{{{ alknet:A|json }}:{{alknet:A}}}`: `{"a b":a b}`,
		"{{\u00a0alknet:my e\u0301\u00a0}}":  "c",
		"{{ alknet:AGAIN }}":                 "{{ alknet:A }}",
		"{{ alknet:BINARY }}":                "\x00\xff",
		"{{ alknet:EMPTY | shell }}":         "''",
		"\ufeff{{ alknet:A }}\r\ncaf\xe9\r":  "\ufeffa b\r\ncaf\xe9\r",
		utf16("a={{ alknet:A }}\r\n"):        utf16("a=a b\r\n"),
	} {
		if got, err := fill(text, sample); got != want || err != nil {
			t.Errorf("%q: got %q, %v, want %q", text, got, err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"\r\n{{ alknet:A hunter2":                  `line 2: "{{ alknet:" is not closed`,
		"{{ alknet:A }\nhunter2 }}":                "not closed",
		"{{ alknet:A } hunter2 {{ alknet:A }}":     "not closed",
		"{{ alknet: }}":                            "it is empty",
		"{{ alknet:A=hunter2 }}":                   `it has an "="`,
		"{{ alknet:A | hunter2 }}":                 "one filter",
		"{{ alknet:A | }}":                         "one filter",
		"{{ alknet:A | base64 | json }}":           "one filter",
		"{{ alknet:BINARY | json }}":               "not UTF-8",
		"{{ alknet:BINARY | shell }}":              "NUL",
		utf16("{{ alknet:BINARY }}"):               "UTF-16",
		"\xff\xfe\x00\x00{\x00\x00\x00":            "UTF-32",
		strings.Repeat("{{ alknet:LARGE }}", 4097): "256 MiB",
	} {
		_, err := fill(text, sample)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func TestNearMisses(t *testing.T) {
	for text, want := range map[string]string{
		"{{ Alknet:X }}": "[1]", "{{ALKNET:X}}": "[1]", "{{ alknet :X }}": "[1]", "{{ alkent:X }}": "[1]", "{{ aknet:X }}": "[1]",
		"{{ alknet.X }}": "[1]", "{{ alknet/X }}": "[1]", "{{ alknet X }}": "[1]", "{{- alknet:X -}}": "[1]", "{{ alknet：X }}": "[1]",
		"{ alknet:X }": "[1]", "${alknet:X}": "[1]", "{ {alknet:X} }": "[1]", "{alknet:X|json}": "[1]",
		"a\r\n{{ alknet:A }}\r\n{{ Alknet:B }} {{ Alknet:C }}\r{{ alknet:D }}\n{{ Alknet:E }}": "[3 5]",
		utf16("\n{{ Alknet:X }}"): "[2]",

		"{{ alknet:X }}": "[]", "{{ alknet_port }}": "[]", "{{ .Values.alknet }}": "[]", "${{ secrets.A }}": "[]", "{{ alknet }}": "[]",
		"{{ alknet | upper }}": "[]", "{alknet: x}": "[]", `{"alknet":1}`: "[]", "image: alknet:latest": "[]", "{{ planet:X }}": "[]",
	} {
		parsed, err := Parse([]byte(text), strings.Clone)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(parsed.NearMisses()); got != want {
			t.Errorf("%q: got lines %s, want %s", text, got, want)
		}
	}
}

// The reference is a regular expression, and every value is one that each filter
// writes in a known way.
func FuzzParse(f *testing.F) {
	const space = `[\s\v\x{85}\p{Z}]*`
	start := regexp.MustCompile(`\{\{` + space + `alknet:`)
	whole := regexp.MustCompile(start.String() + `[^|\r\n]*?(?:\|` + space + `(json|url|shell|base64)` + space + `)?\}\}`)
	written := map[string]string{"": "/", "json": `"/"`, "url": "%2F", "shell": "'/'", "base64": "Lw=="}
	f.Add("a {{ alknet:A }} {{ b }} {{{alknet:c/d|json}}}")
	f.Add("{{ alknet:A | base64 }}\r\n{{ alknet:")
	f.Add(utf16("{{ alknet:A | url }}"))
	f.Fuzz(func(t *testing.T, text string) {
		got, err := fill(text, func(string) string { return "/" })
		if strings.Contains(text, "\x00") {
			return // UTF-16, for which not crashing is enough
		}
		if err != nil {
			if !start.MatchString(text) {
				t.Fatalf("refused a text with no placeholder: %v", err)
			}
			return
		}
		want := whole.ReplaceAllStringFunc(text, func(p string) string { return written[whole.FindStringSubmatch(p)[1]] })
		if got != want || start.MatchString(got) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

func TestAMissingValueIsNotFilledInAsEmpty(t *testing.T) {
	template, err := Parse([]byte("{{ alknet:NAME }}"), strings.Clone)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := template.Fill(nil); !errors.Is(err, credstore.ErrNotFound) {
		t.Errorf("got %v", err)
	}
}
