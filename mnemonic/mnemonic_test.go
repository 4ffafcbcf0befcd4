package mnemonic_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"math/big"
	"strings"
	"testing"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vectors"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func text(s string) secret.Bytes { return secret.Take([]byte(s)) }

func unhex(t *testing.T, s string) secret.Bytes {
	t.Helper()
	b, err := hex.DecodeString(s)
	if err != nil {
		t.Fatal(err)
	}
	return secret.Take(b)
}

func TestStandard(t *testing.T) {
	vectors.RunStandards(t, func(t *testing.T, s vectors.Standards) {
		for _, language := range mnemonic.Languages() {
			rows := s.BIP39[strings.ReplaceAll(string(language), "-", "_")]
			if len(rows) == 0 && len(s.BIP39) >= len(mnemonic.Languages()) {
				t.Errorf("no vectors for %s", language)
			}
			for i, row := range rows {
				entropy, phrase, seed := unhex(t, row[0]), text(row[1]), unhex(t, row[2])
				if got, err := mnemonic.FromEntropy(entropy, language); err != nil || !got.Equal(phrase) {
					t.Errorf("%s %d: wrong phrase: %v", language, i, err)
				}
				if got, err := mnemonic.Entropy(phrase, language); err != nil || !got.Equal(entropy) {
					t.Errorf("%s %d: wrong entropy: %v", language, i, err)
				}
				for _, form := range []string{row[1], norm.NFC.String(row[1]), "\n" + strings.ReplaceAll(row[1], " ", "\t ")} {
					if got, err := mnemonic.Seed(text(form), text("TREZOR")); err != nil || !got.Equal(seed) {
						t.Errorf("%s %d: wrong seed: %v", language, i, err)
					}
				}
			}
		}
	})
}

func TestProjectSeeds(t *testing.T) {
	for _, set := range vectors.Keys() {
		for _, form := range []norm.Form{norm.NFC, norm.NFD} {
			got, err := mnemonic.Seed(text(set.Phrase), text(form.String(set.Passphrase)))
			if err != nil || !got.Equal(secret.Take(set.Seed)) {
				t.Errorf("%s: wrong seed: %v", set.Fingerprint, err)
			}
		}
	}
}

func TestPassphrases(t *testing.T) {
	seed := func(passphrase string) secret.Bytes {
		s, err := mnemonic.Seed(text(vectors.Keys()[0].Phrase), text(passphrase))
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	for a, b := range map[string]string{"caf\u00e9": "cafe\u0301", strings.Repeat("\ufdfa", 9): strings.Repeat(norm.NFKD.String("\ufdfa"), 9)} {
		if !seed(a).Equal(seed(b)) {
			t.Errorf("%q and %q give two seeds", a, b)
		}
	}
	for _, other := range []string{"Café", "café ", " café", "cafe"} {
		if seed("café").Equal(seed(other)) {
			t.Errorf("%q gives the seed of café", other)
		}
	}
	for _, bad := range []string{"caf\xe9", "e" + strings.Repeat("\u0301", 31)} {
		if _, err := mnemonic.Seed(text(vectors.Keys()[0].Phrase), text(bad)); !errors.Is(err, mnemonic.ErrInvalidPassphrase) {
			t.Errorf("%q: got %v", bad, err)
		}
	}
}

func TestInvalidPhrases(t *testing.T) {
	if _, err := mnemonic.Check(text(strings.Repeat("abandon ", 12))); !errors.Is(err, mnemonic.ErrChecksum) {
		t.Errorf("abandon twelve times: got %v", err)
	}
	for _, n := range []int{0, 9, 11, 13, 27} {
		if _, err := mnemonic.Check(text(strings.Repeat("abandon ", n))); !errors.Is(err, mnemonic.ErrWordCount) {
			t.Errorf("%d words: got %v", n, err)
		}
	}
	for word, language := range map[string]mnemonic.Language{"zoo ": mnemonic.English, "zurdo ": mnemonic.Spanish} {
		_, err := mnemonic.Check(text(strings.Repeat(word, 4) + "xyzzy " + strings.Repeat(word, 7)))
		bad, ok := errors.AsType[*mnemonic.WordError](err)
		if !ok || bad.Position != 5 || bad.Language != language || strings.Contains(err.Error(), "xyzzy") {
			t.Errorf("%s: got %v", language, err)
		}
	}
	// Where no list fits better, English is named, and the first word that it lacks.
	_, err := mnemonic.Check(text(strings.Repeat("zzz ", 12)))
	if want := "word 1 is not in the BIP39 word list (english)"; err == nil || err.Error() != want {
		t.Errorf("no known word: got %v", err)
	}
}

// The expected words follow BIP39's rule, in big numbers.
func TestEveryBitOfTheChecksumCounts(t *testing.T) {
	list := mnemonic.English.Words()
	for words := 12; words <= 24; words += 3 {
		entropy, checksumBits := bytes.Repeat([]byte{byte(words)}, words*4/3), uint(words/3)
		right := uint(sha256.Sum256(entropy)[0]) >> (8 - checksumBits)
		for checksum := range uint(1) << checksumBits {
			bits := new(big.Int).SetBytes(entropy)
			bits.Lsh(bits, checksumBits).Add(bits, big.NewInt(int64(checksum)))
			phrase := ""
			for range words {
				_, index := bits.DivMod(bits, big.NewInt(2048), new(big.Int))
				phrase = list[index.Int64()] + " " + phrase
			}
			var want error
			if checksum != right {
				want = mnemonic.ErrChecksum
			}
			_, errCheck := mnemonic.Check(text(phrase))
			_, errEntropy := mnemonic.Entropy(text(phrase), mnemonic.English)
			_, errSeed := mnemonic.Seed(text(phrase), secret.Bytes{})
			if !errors.Is(errCheck, want) || !errors.Is(errEntropy, want) || !errors.Is(errSeed, want) {
				t.Errorf("%s: got %v, %v and %v", phrase, errCheck, errEntropy, errSeed)
			}
		}
	}
}

func TestEveryWordIsRead(t *testing.T) {
	for _, language := range mnemonic.Languages() {
		for index, word := range language.Words() {
			entropy := secret.Take(append([]byte{byte(index >> 3), byte(index << 5)}, make([]byte, 14)...))
			phrase := must(mnemonic.FromEntropy(entropy, language))
			if first := bytes.Fields(must(phrase.ExposeCopy()))[0]; string(first) != word || !must(mnemonic.Entropy(phrase, language)).Equal(entropy) {
				t.Fatalf("%s: word %d is %q", language, index, first)
			}
		}
	}
}

// The lists are tried in turn, and English and French share a hundred words, as the two Chinese do most.
func TestAListThatWasTriedFirstLeavesNoTrace(t *testing.T) {
	for _, language := range []mnemonic.Language{mnemonic.French, mnemonic.ChineseTraditional} {
		for i := range byte(50) {
			entropy := sha256.Sum256([]byte{i})
			if _, err := mnemonic.Check(must(mnemonic.FromEntropy(secret.Take(entropy[:]), language))); err != nil {
				t.Errorf("%s phrase %d: %v", language, i, err)
			}
		}
	}
}

func TestGenerate(t *testing.T) {
	for _, language := range mnemonic.Languages() {
		for _, word := range language.Words() {
			if !norm.NFKD.IsNormalString(word) {
				t.Errorf("%s: %q is not in NFKD", language, word)
			}
		}
	}
	if _, err := mnemonic.Generate(13, ""); !errors.Is(err, mnemonic.ErrWordCount) {
		t.Errorf("13 words: got %v", err)
	}
	if _, err := mnemonic.Generate(12, "latin"); !errors.Is(err, mnemonic.ErrUnknownLanguage) {
		t.Errorf("latin: got %v", err)
	}
	for _, n := range []int{0, 12, 15, 17, 33, 36} {
		if _, err := mnemonic.FromEntropy(secret.Take(make([]byte, n)), ""); !errors.Is(err, mnemonic.ErrWordCount) {
			t.Errorf("%d bytes: got %v", n, err)
		}
	}
	if words := mnemonic.Language("latin").Words(); words != nil {
		t.Errorf("latin has %d words", len(words))
	}
}

func TestWordsIsACopy(t *testing.T) {
	mnemonic.English.Words()[0] = "changed"
	if got := mnemonic.English.Words()[0]; got != "abandon" {
		t.Errorf("the first word is %q", got)
	}
}
