package agefile_test

import (
	"errors"
	"strings"
	"testing"

	"filippo.io/age/armor"
	"golang.org/x/text/encoding/unicode"

	"github.com/alknet/vault/internal/agefile"
	"github.com/alknet/vault/internal/input"
)

func TestSort(t *testing.T) {
	binary := "age-encryption.org/v1\n" + strings.Repeat("\x00\xff", 60)
	var buffer strings.Builder
	w := armor.NewWriter(&buffer)
	_, err := w.Write([]byte(binary))
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	armored := buffer.String()
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(armored)

	for _, file := range []string{binary, armored, utf16, "\n " + strings.ReplaceAll(armored, "\n", " \r\n")} {
		if sealed, text, err := agefile.Sort([]byte(file)); string(sealed) != binary || text != nil || err != nil {
			t.Errorf("%q: got %q, %q, %v", file, sealed, text, err)
		}
	}
	for _, file := range []string{"words", "see age-encryption.org/v1", "# " + armored} {
		if sealed, text, err := agefile.Sort([]byte("\ufeff" + file)); sealed != nil || string(text) != file || err != nil {
			t.Errorf("%q: got %q, %q, %v", file, sealed, text, err)
		}
	}
	for _, file := range []string{strings.Replace(armored, armor.Footer, "", 1), armored + "more", strings.Replace(armored, "\n", "\n!", 1), "caf\xe9"} {
		if _, _, err := agefile.Sort([]byte(file)); !errors.As(err, new(input.Error)) {
			t.Errorf("%q: got %v", file, err)
		}
	}
}
