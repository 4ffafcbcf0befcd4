// Package phrasetext finds a BIP39 phrase in text as a person saved it: in any
// case and layout, under a title, numbered, without accents, or cut to four
// letters a word. Where it cannot be sure it fails, since a wrong guess gives
// other keys.
package phrasetext

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
)

// Parse returns the phrase in text, in its standard spelling.
func Parse(text []byte) (phrase secret.Bytes, err error) {
	secret.Do(func() { phrase, err = parse(text) })
	return phrase, err
}

func parse(text []byte) (secret.Bytes, error) {
	decomposed := norm.NFKD.Append(make([]byte, 0, 11*len(text)), text...) // room for any growth
	defer clear(decomposed)
	lower := bytes.ToLower(decomposed)
	defer clear(lower)
	segments := scan(lower)

	phrase, err := find(segments)
	if err != nil && respell(segments) {
		phrase, err = find(segments)
	}
	if bad, ok := errors.AsType[*mnemonic.WordError](err); ok && mostlyUnknown(segments, bad.Language) {
		err = fmt.Errorf("%w, and nor are most of the others; Portuguese phrases are not supported", err)
	}
	return phrase, err
}

// mostlyUnknown reports whether most of the words are missing from a language's list. Then
// the phrase is in another language, and does not merely have a typo.
func mostlyUnknown(segments []segment, language mnemonic.Language) bool {
	list, balance := language.Words(), 0
	for _, s := range segments {
		for _, t := range s.tokens {
			if t.word == nil {
				continue
			}
			if slices.ContainsFunc(list, func(word string) bool { return word == string(t.word) || word == string(expand(t.word)) }) {
				balance--
			} else {
				balance++
			}
		}
	}
	return balance > 0
}

// find returns the phrase that the segments hold. It tries each place at which a title
// could end, and fails if two of them give different phrases.
func find(segments []segment) (secret.Bytes, error) {
	var found secret.Bytes
	var failure error
	first, last := starts(segments)
	for start := first; start <= last; start++ {
		phrase, err := read(segments[start:])
		switch {
		case err != nil:
			// Report the error of a reading that had a possible number of words, if there
			// is one, since it explains the fault best.
			if failure == nil || errors.Is(failure, errNumbering) || errors.Is(failure, mnemonic.ErrWordCount) {
				failure = err
			}
		case found.Len() == 0:
			found = phrase
		default:
			same := phrase.Equal(found)
			phrase.Wipe()
			if !same {
				found.Wipe()
				return secret.Bytes{}, errors.New("the first words could be a title or part of the phrase: put a # before a title, or the phrase on one line")
			}
		}
	}
	if found.Len() == 0 {
		return secret.Bytes{}, failure
	}
	return found, nil
}

// read returns the phrase that the segments spell, with none of them taken for a title.
func read(segments []segment) (secret.Bytes, error) {
	var tokens []token
	for _, s := range segments {
		tokens = append(tokens, s.tokens...)
	}
	words, err := order(tokens)
	if err != nil {
		return secret.Bytes{}, err
	}
	phrase, err := standardSpelling(words)
	if bad, ok := errors.AsType[*mnemonic.WordError](err); ok {
		for i := range words {
			words[i] = expand(words[i])
		}
		// Some word was unknown, so try again with each four-letter word taken for the
		// start of an English one. If that fails too, and neither error is about English,
		// the first error is the better one.
		expanded, errExpanded := standardSpelling(words)
		if again, ok := errors.AsType[*mnemonic.WordError](errExpanded); !ok || again.Language == mnemonic.English || bad.Language == mnemonic.English {
			return expanded, errExpanded
		}
	}
	return phrase, err
}

func standardSpelling(words [][]byte) (secret.Bytes, error) {
	joined := secret.Take(bytes.Join(words, []byte(" ")))
	defer joined.Wipe()
	language, err := mnemonic.Check(joined)
	if err != nil {
		return secret.Bytes{}, err
	}
	entropy, err := mnemonic.Entropy(joined, language)
	if err != nil {
		return secret.Bytes{}, err
	}
	defer entropy.Wipe()
	return mnemonic.FromEntropy(entropy, language)
}

var errNumbering = errors.New("the numbering of the words is broken")

// order returns the words in the order of their numbers if every word has one, and
// otherwise in the order in which they stand.
func order(tokens []token) (words [][]byte, err error) {
	var numbers []int
	var numbered []token
	for i, t := range tokens {
		if t.word == nil {
			numbers = append(numbers, t.number)
			continue
		}
		words = append(words, t.word)
		if i > 0 && tokens[i-1].word == nil {
			numbered = append(numbered, token{t.word, tokens[i-1].number})
		}
	}
	if len(numbered) < len(words) || len(words) == 0 {
		if !slices.IsSorted(numbers) { // rising numbers are those of the rows
			return nil, fmt.Errorf("%w: the numbers are out of order, and not every word has one", errNumbering)
		}
		return words, nil
	}
	slices.SortStableFunc(numbered, func(a, b token) int { return cmp.Compare(a.number, b.number) })
	base := min(numbered[0].number, 1)
	for i, t := range numbered {
		if t.number != base+i {
			return nil, fmt.Errorf("%w: number %d is missing or repeated", errNumbering, min(t.number, base+i))
		}
		words[i] = t.word
	}
	return words, nil
}

// longWords maps the first four letters of each longer English word to it. In
// that list no two words share them, so no whole word is ever replaced.
var longWords = sync.OnceValue(func() map[string][]byte {
	words := map[string][]byte{}
	for _, word := range mnemonic.English.Words() {
		if len(word) > 4 {
			words[word[:4]] = []byte(word)
		}
	}
	return words
})

func expand(word []byte) []byte {
	if whole, ok := longWords()[string(word)]; ok {
		return whole
	}
	return word
}
