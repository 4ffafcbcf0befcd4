package dotenv_test

import (
	"strings"
	"testing"

	"github.com/alknet/vault/alknetcli/internal/formats/dotenv"
)

const expandable = "A=one\nRAW='$A\\n'\n"

func TestExpand(t *testing.T) {
	for line, want := range map[string]string{
		`B=$A/${A}s`: "one/ones", `B="$A\n"`: "one\n", "B=`$A\\n`": `one\n`, `B='$A'`: "$A", `B='$A\'s'`: "$A's",
		`B="$A"'$A'\$"$A"`: "one$A$one", `B="\$A"`: "$A", `B=\$A`: "$A", `B="\\$A"`: `\one`, `B="$RAW"`: `$A\n`,
		`B="{"k":"$A"}"`: `{"k":"one"}`, `B=5$ $1 $`: "5$ $1 $", `B=x # $NONE`: "x", `B=`: "",
	} {
		variables, err := dotenv.ParseExpanding([]byte(expandable+line), func(warning string) { t.Errorf("%s: %s", line, warning) })
		if err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		if got, _ := variables[2].Value.ExposeCopy(); string(got) != want {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
}

func TestExpandErrors(t *testing.T) {
	t.Setenv("hunter2", "set")
	for lines, want := range map[string]string{
		`B=x$hunter2`: "line 3: the name after a $ is not set", "B=$C\nC=1": "not set", `B=$B`: "not set", `B=$$A`: "$$",
		`B=${A:-hunter2}`: "only $NAME", `B="${A"`: "only $NAME", `B=${}`: "only $NAME",
		strings.Repeat("A=$A$A$A$A\n", 20): "16 MiB",
	} {
		_, err := dotenv.ParseExpanding([]byte(expandable+lines), func(string) {})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v", lines, err)
		}
	}
}

// Where there is no $, expanding changes nothing.
func FuzzExpand(f *testing.F) {
	f.Add(strings.ReplaceAll(sample, "$", ""))
	f.Add(expandable + `B="\$${A}"'x'`)
	f.Fuzz(func(t *testing.T, text string) {
		got, err := dotenv.ParseExpanding([]byte(text), func(string) {})
		if strings.Contains(text, "$") {
			return
		}
		want, errWant := dotenv.Parse([]byte(text), func(string) {})
		if (err == nil) != (errWant == nil) || len(got) != len(want) {
			t.Fatalf("got %v, %v; want %v, %v", got, err, want, errWant)
		}
		for i := range want {
			if got[i].Name != want[i].Name || !got[i].Value.Equal(want[i].Value) {
				t.Errorf("%s differs", want[i].Name)
			}
		}
	})
}
