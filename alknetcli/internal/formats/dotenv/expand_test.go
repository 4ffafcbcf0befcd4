package dotenv_test

import (
	"fmt"
	"os"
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

// The results are those of a POSIX shell, whose forms Compose took.
func TestDefaults(t *testing.T) {
	for text, want := range map[string]string{
		`${A:-x}`: "one", `${E:-x}`: "x", `${U:-x}`: "x", `${A-x}`: "one", `${E-x}`: "", `${U-x}`: "x",
		`${A:+x}`: "x", `${E:+x}`: "", `${U:+x}`: "", `${A+x}`: "x", `${E+x}`: "x", `${U+x}`: "",
		`${A:?no}`: "one", `${E?no}`: "", `${U:-}`: "", `${A:-$U}`: "one", `<${U:-${V:-$A}s}>`: "<ones>",
		`${U:-http://h:1/a-b?c}`: "http://h:1/a-b?c", `"${U:-a \"b\" \$c}"`: `a "b" $c`, `${U:-a}${U:-b}}`: "ab}", `'${U:-x}'`: "${U:-x}",
	} {
		variables, err := dotenv.ParseExpanding([]byte("A=one\nE=\nB="+text), func(warning string) { t.Errorf("%s: %s", text, warning) })
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		if got, _ := variables[2].Value.ExposeCopy(); string(got) != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestExpandErrors(t *testing.T) {
	t.Setenv("hunter2", "set")
	for lines, want := range map[string]string{
		`B=x$hunter2`: "line 3: the name after a $ is not set", "B=$C\nC=1": "not set", `B=$B`: "not set", `B=$$A`: "$$",
		`B=${A:=hunter2}`: "only $NAME", `B=${A:}`: "only $NAME", `B=${C:-hunter2`: "only $NAME",
		`B=${C:?hunter2}`: "requires", `B=${C:-$hunter2}`: "not set", "B=" + strings.Repeat("${C:-", 21) + strings.Repeat("}", 21): "nested",
		`B="${A"`: "only $NAME", `B=${}`: "only $NAME",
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
	f.Add(expandable + `B=${C:-${A:+x}}`)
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

func TestExpandingWarnsThatACommandIsNotRun(t *testing.T) {
	for line, want := range map[string]int{`A="$(date)"`: 1, `A='$(date)'`: 0} {
		var warnings []string
		_, err := dotenv.ParseExpanding([]byte(line), func(warning string) { warnings = append(warnings, warning) })
		if err != nil || len(warnings) != want {
			t.Errorf("%s: got %q, %v", line, warnings, err)
		}
	}
}

func TestExpandedValuesHaveALimitTogether(t *testing.T) {
	if os.Getenv("ALKNET_TEST_SLOW") == "" {
		t.Skip("slow: set ALKNET_TEST_SLOW=1")
	}
	text := "A=" + strings.Repeat("x", 1<<20) + "\n"
	for i := range 16 {
		text += fmt.Sprintf("B%d=%s\n", i, strings.Repeat("$A", 16))
	}
	if _, err := dotenv.ParseExpanding([]byte(text), func(string) {}); err == nil || !strings.Contains(err.Error(), "256 MiB") {
		t.Errorf("got %v", err)
	}
}

func TestTextThatOnlyStartsLikeJSONIsNotReadAsJSON(t *testing.T) {
	variables, err := dotenv.Parse([]byte(`A="{a}""b"`), func(string) {})
	if err != nil {
		t.Fatal(err)
	}
	// This is how a shell reads it.
	if got, _ := variables[0].Value.ExposeCopy(); string(got) != "{a}b" {
		t.Errorf("got %q", got)
	}
}
