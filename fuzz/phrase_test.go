package fuzz_test

import (
	"bytes"
	"crypto/pbkdf2"
	"crypto/sha512"
	"errors"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/tyler-smith/go-bip39"
	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/secret/hmac512"
)

// A text is a valid English phrase exactly when go-bip39 says so of its words.
func FuzzPhraseParsing(f *testing.F) {
	f.Add(keySets()[0].Phrase)
	f.Add(strings.ReplaceAll(keySets()[2].Phrase, " ", "\u3000\n"))
	f.Add(strings.Repeat("abandon ", 12))
	f.Fuzz(func(t *testing.T, phrase string) {
		got, err := mnemonic.Entropy(text(phrase), mnemonic.English)
		want, errPeer := bip39.EntropyFromMnemonic(strings.Join(strings.Fields(norm.NFKD.String(phrase)), " "))
		if (err == nil) != (errPeer == nil) || err == nil && !holds(got, want) {
			t.Errorf("got %v; go-bip39 has %x, %v", err, want, errPeer)
		}
		if language, errAny := mnemonic.Check(text(phrase)); (err == nil) != (errAny == nil && language == mnemonic.English) {
			t.Errorf("Check says %q, %v, but Entropy says %v", language, errAny, err)
		}
	})
}

// Phrases and seeds equal go-bip39's, in every language.
func FuzzPhraseToSeed(f *testing.F) {
	f.Add([]byte{}, uint8(0), "")
	f.Add([]byte{0xff}, uint8(33), "café ①")
	f.Fuzz(func(t *testing.T, random []byte, choice uint8, passphrase string) {
		language := mnemonic.Languages()[int(choice/5)%len(mnemonic.Languages())]
		entropy := fit(random, 16+4*int(choice%5))
		defer bip39.SetWordList(bip39.GetWordList())
		bip39.SetWordList(language.Words())
		want := must(bip39.NewMnemonic(entropy))

		phrase := must(mnemonic.FromEntropy(secret.Take(entropy), language))
		if got := norm.NFKD.Bytes(must(phrase.ExposeCopy())); string(got) != want {
			t.Fatalf("got %s, want %s", got, want)
		}
		seed, err := mnemonic.Seed(phrase, text(passphrase))
		normal := norm.NFKD.String(passphrase)
		if errors.Is(err, mnemonic.ErrInvalidPassphrase) && (!utf8.ValidString(passphrase) || strings.Contains(normal, norm.GraphemeJoiner)) {
			return
		}
		defer seed.Wipe()
		if err != nil || !holds(seed, bip39.NewSeed(want, normal)) {
			t.Errorf("wrong seed: %v", err)
		}
	})
}

// HMAC and PBKDF2 equal the standard library's.
func FuzzHMACAndPBKDF2(f *testing.F) {
	f.Add([]byte("key"), []byte("message"), uint8(0))
	f.Add(make([]byte, 129), make([]byte, 65), uint8(3))
	f.Fuzz(func(t *testing.T, key, message []byte, rounds uint8) {
		var got [hmac512.Size]byte
		if hmac512.Sum(&got, key, message); !bytes.Equal(got[:], referenceHMAC(key, message)) {
			t.Error("wrong HMAC")
		}
		hmac512.PBKDF2(&got, key, message, int(rounds)+1)
		if !bytes.Equal(got[:], must(pbkdf2.Key(sha512.New, string(key), message, int(rounds)+1, len(got)))) {
			t.Error("wrong PBKDF2")
		}
	})
}
