package dotenv_test

import (
	"encoding/base32"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/alknet/vault/alknetcli/internal/formats/dotenv"
)

// A fileCase is a file and its right result. What it leaves out is not checked.
type fileCase struct {
	Kind, File       string
	Values           map[string]string
	Warns            *bool
	Refused          int    // the line to name
	Says, NeverShown string // in the error or the warnings
}

func allCases(t testing.TB) (cases []fileCase) {
	for _, name := range []string{"testdata/cases.json", "testdata/variations.json"} {
		text, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		var more []fileCase
		if err := json.Unmarshal(text, &more); err != nil {
			t.Fatal(err)
		}
		cases = append(cases, more...)
	}
	return cases
}

func (c fileCase) check(t *testing.T, file string) {
	got, warnings, err := parse(file)
	said := strings.Join(warnings, "\n")
	if err != nil {
		said = err.Error() + "\n" + said
	}
	switch {
	case (err != nil) != (c.Refused > 0), err != nil && !strings.HasPrefix(said, fmt.Sprintf("line %d: ", c.Refused)),
		c.Values != nil && !maps.Equal(got, c.Values),
		c.Warns != nil && *c.Warns != (len(warnings) > 0),
		!strings.Contains(said, c.Says),
		c.NeverShown != "" && strings.Contains(said, c.NeverShown):
		t.Errorf("%s: %q gives %q and says %q", c.Kind, file, got, said)
	}
}

func TestCases(t *testing.T) {
	for _, c := range allCases(t) {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			c.check(t, strings.ReplaceAll(c.File, "\n", end))
		}
		c.check(t, strings.TrimSuffix(c.File, "\n"))
	}
}

// A tail of a few letters can be a word, so a rare one is missed.
func TestWrappedKeys(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	var tried, missed int
	for _, encode := range []func([]byte) string{base64.StdEncoding.EncodeToString, base64.URLEncoding.EncodeToString, base32.StdEncoding.EncodeToString} {
		for width := 16; width <= 120; width++ {
			for size := width / 2; size < width*3/2; size++ {
				key := make([]byte, size)
				_, _ = random.Read(key)
				text := encode(key)
				if len(text) <= width || len(text) > 2*width {
					continue
				}
				tried++
				file := "KEY=" + text[:width] + "\n" + text[width:] + "\n"
				_, warnings, err := parse(file)
				switch {
				case err != nil:
				case len(text)-width >= 24, len(warnings) == 0 && (width == 64 || width == 76):
					t.Errorf("%q is read", file)
				case len(warnings) == 0:
					missed++
				}
			}
		}
	}
	if missed > tried/1000 {
		t.Errorf("%d of %d are read in silence", missed, tried)
	}
}

func TestOwnShellFormatIsRead(t *testing.T) {
	for _, value := range shortValues("a'\"\\$#\n ;", 4) {
		file, _ := dotenv.AppendShell(nil, "A", []byte(value))
		fileCase{Values: map[string]string{"A": value, "B": "'"}}.check(t, string(file)+`export B=''\'''`)
	}
	fileCase{Says: "stored as LF"}.check(t, "export A='a\r\nb'\n")
}

// shortValues returns every text of up to length characters.
func shortValues(characters string, length int) []string {
	values := []string{""}
	for i := 0; len(values[i]) < length; i++ {
		for _, c := range characters {
			values = append(values, values[i]+string(c))
		}
	}
	return values
}
