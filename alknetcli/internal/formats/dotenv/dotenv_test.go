package dotenv_test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/alknet/vault/alknetcli/internal/formats/dotenv"
	"github.com/alknet/vault/internal/input"
)

func parse(raw string) (values map[string]string, warnings []string, err error) {
	text, _, err := input.Decode([]byte(raw))
	if err != nil {
		return nil, nil, err
	}
	variables, err := dotenv.Parse(text, func(w string) { warnings = append(warnings, w) })
	values = map[string]string{}
	for _, v := range variables {
		b, _ := v.Value.ExposeCopy()
		values[v.Name] = string(b)
	}
	return values, warnings, err
}

const sample = `# a comment
A=x$7KJ!y
B=p#q
C=$(id)
D=007

  export	E = two words   # a comment
F='${NOT} \n "kept"'# a comment
G="\n\r\t\"\\ \$ \d"
H=` + "`it's`" + `
I=${X}
J= # nothing
K=a=b\
export=1
PEM="-----BEGIN KEY-----

AAAA # not a comment
-----END KEY-----"
D=008
`

func TestSample(t *testing.T) {
	want := map[string]string{
		"A": "x$7KJ!y", "B": "p#q", "C": "$(id)", "D": "008", "E": "two words", "F": `${NOT} \n "kept"`, "G": "\n\r\t\"\\ \\$ \\d",
		"H": "it's", "I": "${X}", "J": "", "K": `a=b\`, "export": "1", "PEM": "-----BEGIN KEY-----\n\nAAAA # not a comment\n-----END KEY-----",
	}
	crlf := strings.ReplaceAll(sample, "\n", "\r\n")
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	for i, raw := range []string{sample, "\ufeff" + sample, crlf, strings.ReplaceAll(sample, "\n", "\r"), utf16} {
		got, warnings, err := parse(raw)
		for i := range warnings {
			warnings[i], _, _ = strings.Cut(warnings[i], ":")
		}
		if err != nil || !maps.Equal(got, want) || !slices.Equal(warnings, []string{"line 3", "line 4", "line 9", "line 11", "line 13", "line 19"}) {
			t.Errorf("form %d: got %q, warnings %q, error %v", i, got, warnings, err)
		}
	}
}

func TestErrorsGiveTheLineAndNotItsText(t *testing.T) {
	for _, line := range []string{"hunter2", "=hunter2", "A B=hunter2", `A="hunter2`, `A="hunter2\"`, "A='hunter2'x", "A: hunter2", "\ufeffA=hunter2"} {
		if _, _, err := parse("OK=1\n" + line + "\n"); err == nil || !strings.HasPrefix(err.Error(), "line 2: ") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v", line, err)
		}
	}
}

func TestWhatAFormatCannotHold(t *testing.T) {
	for _, c := range [][2]string{{"a b", ""}, {"", ""}, {"#a", ""}, {"A", "\x00"}, {"A", "\xff"}} {
		if _, err := dotenv.AppendEnv(nil, c[0], []byte(c[1])); err == nil {
			t.Errorf("env takes %q", c)
		}
	}
	for _, c := range [][2]string{{"a/b", ""}, {"a;b", ""}, {"", ""}, {"1A", ""}, {"A", "\x00"}, {"RANDOM", "x[$(id)]"}, {"PS1", "$(id)"}} {
		if _, err := dotenv.AppendShell(nil, c[0], []byte(c[1])); err == nil {
			t.Errorf("shell takes %q", c)
		}
	}
}

// What release 1 read has the same values, and is not refused when half read.
func agreesWithRelease1(t *testing.T, raw string) {
	text, _, err := input.Decode([]byte(raw))
	if err != nil {
		return
	}
	got, _, err := parse(raw)
	want, wasRead := release1(string(text))
	isWrapped := err != nil && strings.Contains(err.Error(), "the end of a wrapped")
	if wasRead && !isWrapped && (err != nil || !maps.Equal(got, want)) {
		t.Errorf("got %q, %v; release 1 read %q", got, err, want)
	}
	for end := 0; err == nil && end < min(len(text), 200); end++ {
		if err := dotenv.CheckStart(text[:end]); err != nil {
			t.Errorf("its first %d bytes are refused: %v", end, err)
		}
	}
}

// Whatever parses can be written again, and so can any text as a value.
func FuzzDotenv(f *testing.F) {
	f.Add(sample)
	f.Add("A=\"\\\r\n\"")
	for _, c := range allCases(f) {
		f.Add(c.File)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		agreesWithRelease1(t, raw)
		want, _, err := parse(raw)
		if err != nil {
			want = map[string]string{}
		}
		want["WHOLE"] = strings.ToValidUTF8(strings.ReplaceAll(raw, "\x00", ""), "")
		var written []byte
		for name, value := range want {
			written, err = dotenv.AppendEnv(written, name, []byte(value))
			if err != nil {
				t.Fatalf("%q: %v", name, err)
			}
		}
		if got, _, err := parse(string(written)); err != nil || !maps.Equal(got, want) {
			t.Errorf("%q reads back as %q, %v", want, got, err)
		}
	})
}
