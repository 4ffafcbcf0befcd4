package phrasetext_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/internal/leftover"
	"github.com/alknet/vault/internal/phrasetext"
	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
)

func parse(raw string) (string, error) {
	text, _, err := input.Decode([]byte(raw))
	if err != nil {
		return "", err
	}
	phrase, err := phrasetext.Parse(text)
	b, _ := phrase.ExposeCopy()
	return string(b), err
}

// phraseOf returns a phrase of 12 to 24 words that seed decides.
func phraseOf(seed string, language mnemonic.Language) (phrase string, words []string) {
	sum := sha256.Sum256([]byte(seed))
	text, _ := mnemonic.FromEntropy(secret.Take(sum[:16+4*(sum[31]%5)]), language)
	b, _ := text.ExposeCopy()
	return string(b), strings.Fields(string(b))
}

// grid numbers the words down its columns.
func grid(words []string, columns int, format string) string {
	var b strings.Builder
	rows := (len(words) + columns - 1) / columns
	for row := range rows {
		for i := row; i < len(words); i += rows {
			fmt.Fprintf(&b, format, i+1, words[i])
		}
		b.WriteString("\n")
	}
	return b.String()
}

func rows(words []string, width int) (text string) {
	for row := range slices.Chunk(words, width) {
		text += strings.Join(row, " ") + "\n"
	}
	return text
}

func layouts(words []string) []string {
	line := strings.Join(words, " ")
	notepad, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.Join(words, "\r\n"))
	return []string{
		line, norm.NFC.String(strings.ToUpper(line)), "\ufeff  " + line + " \r\n", notepad, rows(words, 1), rows(words, 3), rows(words, 6),
		strings.Join(words, ",\u00a0"), `["` + strings.Join(words, `", "`) + `"]`, "“" + line + "”",
		grid(words, 1, "%d) %s"), grid(words, 2, "%2d. %-12s\t"), grid(words, 3, "| %02d | %s "), grid(words, 4, "%d: %s "), grid(words, 2, "%d - %s "),
		"# secret seed phrase\n" + line + " # never share\n", "Secret seed phrase: " + line, `MNEMONIC="` + line + `"`,
		"My recovery phrase (24 words):\n\n" + grid(words, 2, "%d.%s "), "Wallet backup 2026-12-18\n======\n" + grid(words, 2, "%d. %s "),
		"Seed phrase\n" + rows(words, 1), "Mnemonic - " + line,
	}
}

func reads(t *testing.T, want string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if got, err := parse(text); err != nil || got != want {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func TestLayouts(t *testing.T) {
	for _, language := range mnemonic.Languages() {
		want, words := phraseOf("", language)
		reads(t, want, layouts(words)...)
	}
	want, words := phraseOf("", mnemonic.ChineseSimplified)
	reads(t, want, strings.Join(words, ""))
	for i := range 200 {
		want, words := phraseOf(fmt.Sprint(i), mnemonic.English)
		for i, word := range words {
			words[i] = word[:min(len(word), 4)]
		}
		reads(t, want, rows(words, 4))
	}
}

// A shorter phrase's checksum often passes by chance, so many phrases are tried.
func TestAMistakeNeverGivesAShorterPhrase(t *testing.T) {
	for i := range 400 {
		want, words := phraseOf(fmt.Sprint(i), mnemonic.English)
		misspelt := slices.Concat([]string{"xyzzy"}, words[1:])
		for _, width := range []int{1, 3, 4, 6, 12} {
			firstRowShort := strings.Join(words[1:width], " ") + "\n" + rows(words[width:], width)
			for _, text := range []string{rows(misspelt, width), firstRowShort, grid(misspelt, width, "%d. %s ")} {
				if got, err := parse(text); err == nil {
					t.Errorf("%q gives %q", text, got)
				}
			}
		}
		// This title is three words of the list. It may be refused, but not misread.
		if got, err := parse("Secret seed phrase\n" + want); err == nil && got != want {
			t.Errorf("a title joined the phrase: %q", got)
		}
	}
}

func unaccented(text string) string {
	return strings.NewReplacer("\u0300", "", "\u0301", "", "\u0303", "").Replace(text)
}

func TestAccentsAndEndingsMayBeLeftOut(t *testing.T) {
	reads(t, norm.NFKD.String("aprobar aparato piso langosta lámina mujer ático pared jabón sumar fatiga sonido"),
		"aprobar aparato piso langosta lamina mujer atico pared jabon sumar fatiga sonido",
		"aprobar aparato piso langosta lámina mujer àtico pared jabon sumar fatiga sonido")
	for _, language := range []mnemonic.Language{mnemonic.Spanish, mnemonic.French, mnemonic.Italian, mnemonic.Czech} {
		for i := range 20 {
			want, words := phraseOf(fmt.Sprint(i), language)
			reads(t, want, layouts(strings.Fields(unaccented(want)))...)
			for i, word := range words {
				letters := []rune(norm.NFC.String(word))
				words[i] = string(letters[:min(len(letters), 4)])
			}
			reads(t, want, rows(words, 3), unaccented(norm.NFD.String(grid(words, 2, "%d. %s "))))
		}
		starts := map[string]bool{}
		for _, word := range language.Words() {
			starts[fmt.Sprintf("%.4s", unaccented(word))] = true
		}
		if len(starts) != 2048 {
			t.Errorf("%s: four letters do not tell the words apart", language)
		}
	}
}

// The first row has lost its accents. The others need none, and are a phrase by themselves.
func TestUnaccentedWordsAreNoTitle(t *testing.T) {
	for i := 0; ; i++ {
		tail, words := phraseOf(fmt.Sprint(i), mnemonic.Spanish)
		if len(words) != 12 || unaccented(tail) != tail {
			continue
		}
		if got, _ := parse("lamina atico jabon\n" + rows(words, 3)); got == tail {
			t.Errorf("the first row was dropped from %q", got)
		}
		return
	}
}

// In Japanese a mark makes another letter.
func TestVoicingMarksAreNeeded(t *testing.T) {
	phrase, _ := phraseOf("", mnemonic.Japanese)
	if got, err := parse(strings.ReplaceAll(phrase, "\u3099", "")); err == nil {
		t.Errorf("got %q", got)
	}
}

func TestMessages(t *testing.T) {
	_, words := phraseOf("", mnemonic.English)
	words[4] = "xyzzy"
	_, err := parse("Recovery phrase\n" + grid(words, 2, "%d. %s "))
	if bad, ok := errors.AsType[*mnemonic.WordError](err); !ok || bad.Position != 5 || strings.Contains(err.Error(), "Portuguese") {
		t.Errorf("a wrong word in a grid: got %v", err)
	}
	if _, err := parse(strings.Replace(grid(words, 2, "%d. %s "), "\n2.", "\n3.", 1)); err == nil || !strings.Contains(err.Error(), "number 2") {
		t.Errorf("a repeated number: got %v", err)
	}
	// This is BIP39's Portuguese phrase for 16 zero bytes.
	if _, err := parse(strings.Repeat("abacate ", 11) + "abater"); err == nil || !strings.Contains(err.Error(), "Portuguese phrases are not supported") {
		t.Errorf("a Portuguese phrase: got %v", err)
	}
	if _, err := parse(""); !errors.Is(err, mnemonic.ErrWordCount) {
		t.Errorf("nothing: got %v", err)
	}
}

// What is found is a valid phrase that reads as itself, and any phrase is found
// in any layout.
func FuzzPhraseFile(f *testing.F) {
	_, words := phraseOf("", mnemonic.English)
	for i, text := range layouts(words) {
		f.Add(text, uint8(i))
	}
	f.Fuzz(func(t *testing.T, text string, choice uint8) {
		if got, err := parse(text); err == nil {
			_, errCheck := mnemonic.Check(secret.Take([]byte(got)))
			if again, err := parse(got); err != nil || errCheck != nil || again != got {
				t.Errorf("found %q, then %q: %v, %v", got, again, err, errCheck)
			}
		}
		languages := mnemonic.Languages()
		want, words := phraseOf(text, languages[int(choice)%len(languages)])
		forms := layouts(words)
		reads(t, want, forms[int(choice)%len(forms)])
	})
}

func TestParsingLeavesNoCopy(t *testing.T) {
	phrase, words := phraseOf("", mnemonic.English)
	entropy := sha256.Sum256(nil)
	var texts [][]byte
	for _, text := range []string{phrase, "Seed phrase\n" + rows(words, 6), "1.\n" + phrase, phrase + " xyzzy"} {
		texts = append(texts, []byte(text))
	}
	leftover.Check(t, func() {
		for _, text := range texts {
			found, _ := phrasetext.Parse(text)
			found.Wipe()
		}
	}, strings.Join(words[:5], " "), string(entropy[:16]))
}
