// Package mnemonic makes and checks BIP39 phrases, and turns them into seeds.
//
// Call [Generate] for a new phrase and [Seed] for the 64 bytes that keys are
// derived from. Words may be separated by any white space and be in any Unicode
// normal form; otherwise they must be spelled as in the word list. Errors never
// quote a word.
//
// Nine of BIP39's ten word lists are supported. Portuguese is not, so a phrase in
// it gets a [WordError].
//
// # Coming from go-bip39
//
// That package hashes a phrase and a passphrase byte for byte, where BIP39 first
// normalises them to NFKD. So its seed differs from this one, and from other
// wallets', if the phrase has other white space than single spaces, such as a
// final line feed, or if either is not in NFKD, as "café" usually is not. The
// example named goBIP39 shows how to check.
package mnemonic

import (
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/secret/hmac512"
)

// SeedSize is the length of a seed in bytes.
const SeedSize = 64

const pbkdf2Rounds = 2048

var (
	// ErrWordCount means that a phrase has a length that BIP39 does not define.
	ErrWordCount = errors.New("a phrase has 12, 15, 18, 21 or 24 words")
	// ErrChecksum means that every word is known, but one is wrong or misplaced.
	ErrChecksum = errors.New("the phrase's checksum does not match: a word is wrong or out of order")
	// ErrInvalidPassphrase means that a passphrase has no reliable normal form.
	ErrInvalidPassphrase = errors.New("invalid passphrase")
	// ErrUnknownLanguage means that there is no word list for a [Language].
	ErrUnknownLanguage = errors.New("unknown language")
)

// WordError reports a word that is not in the word list.
type WordError struct {
	Position int      // counted from 1
	Language Language // the list that the phrase fits best
}

func (e *WordError) Error() string {
	return fmt.Sprintf("word %d is not in the BIP39 word list (%s)", e.Position, e.Language)
}

// Generate returns a random phrase of 12, 15, 18, 21 or 24 words.
func Generate(words int, language Language) (secret.Bytes, error) {
	if err := checkCount(words); err != nil {
		return secret.Bytes{}, err
	}
	entropy, err := secret.Make(entropySize(words), func(b []byte) error {
		_, err := rand.Read(b)
		return err
	})
	if err != nil {
		return secret.Bytes{}, err
	}
	defer entropy.Wipe()
	return FromEntropy(entropy, language)
}

// FromEntropy returns the phrase for 16, 20, 24, 28 or 32 bytes of entropy.
func FromEntropy(entropy secret.Bytes, language Language) (phrase secret.Bytes, err error) {
	list, err := language.list()
	if err != nil {
		return secret.Bytes{}, err
	}
	if n := entropy.Len(); n%4 != 0 || checkCount(n/4*3) != nil {
		return secret.Bytes{}, fmt.Errorf("%w, which %d bytes of entropy do not make", ErrWordCount, n)
	}
	err = entropy.Expose(func(b []byte) error {
		s := &sentence{list: list}
		defer s.wipe()
		s.setEntropy(b)
		phrase = secret.Take(s.text(list.separator))
		return nil
	})
	return phrase, err
}

// Entropy returns the entropy that a phrase encodes in the given language.
func Entropy(phrase secret.Bytes, language Language) (entropy secret.Bytes, err error) {
	list, err := language.list()
	if err != nil {
		return secret.Bytes{}, err
	}
	err = parse(phrase, []*source{list.source}, func(s *sentence) error {
		entropy = secret.Copy(s.entropy())
		return nil
	})
	return entropy, err
}

// Check validates a phrase's length, words and checksum, and returns its
// language: the first of [Languages] in which it is valid.
func Check(phrase secret.Bytes) (language Language, err error) {
	err = parse(phrase, sources, func(s *sentence) error {
		language = s.list.language
		return nil
	})
	return language, err
}

// Seed validates a phrase as [Check] does, and returns its seed in locked memory.
//
// For no passphrase, pass the zero value. A passphrase is normalised to the NFKD
// of Unicode 15.0 but never trimmed or case-folded, and every passphrase gives a
// valid seed, so a mistyped one cannot be noticed here.
func Seed(phrase, passphrase secret.Bytes) (seed secret.Bytes, err error) {
	err = parse(phrase, sources, func(s *sentence) error {
		return passphrase.Expose(func(p []byte) error {
			salt, err := salt(p)
			if err != nil {
				return err
			}
			defer clear(salt)
			password := s.text(" ")
			defer clear(password)
			seed, err = secret.MakeLocked(SeedSize, func(b []byte) error {
				hmac512.PBKDF2((*[SeedSize]byte)(b), password, salt, pbkdf2Rounds)
				return nil
			})
			return err
		})
	})
	return seed, err
}
