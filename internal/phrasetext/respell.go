package phrasetext

import (
	"sync"
	"unicode/utf8"

	"github.com/alknet/vault/mnemonic"
)

// shortLength is the number of letters that is enough to tell any two words of a list
// apart.
const shortLength = 4

// A speller maps each way of typing a word of one list to the word's standard spelling.
// BIP39 lets people leave out the accents, and cut a word to four letters.
type speller map[string][]byte

// spellers has a speller for each list that is written in Latin letters. English comes
// first.
var spellers = sync.OnceValue(func() []speller {
	return []speller{
		newSpeller(mnemonic.English), newSpeller(mnemonic.Czech), newSpeller(mnemonic.French),
		newSpeller(mnemonic.Italian), newSpeller(mnemonic.Spanish),
	}
})

func newSpeller(language mnemonic.Language) speller {
	s := speller{}
	for _, word := range language.Words() {
		spelt := []byte(word)
		plain := string(appendUnaccented(nil, spelt))
		s[plain] = spelt
		s[plain[:min(len(plain), shortLength)]] = spelt
	}
	return s
}

func (s speller) find(typed []byte) (word []byte, ok bool) {
	plain := appendUnaccented(make([]byte, 0, len(typed)), typed)
	defer clear(plain)
	word, ok = s[string(plain)]
	return word, ok
}

func (s speller) count(segments []segment) (known int) {
	for _, segment := range segments {
		for _, t := range segment.tokens {
			if _, ok := s.find(t.word); ok {
				known++
			}
		}
	}
	return known
}

// respell finds the list that knows most of the words, and replaces each word by its
// standard spelling there. It changes nothing and reports false if two lists tie, or if
// the best is English, which the caller has tried already.
func respell(segments []segment) bool {
	var best speller
	most := spellers()[0].count(segments)
	for _, s := range spellers()[1:] {
		switch known := s.count(segments); {
		case known > most:
			best, most = s, known
		case known == most:
			best = nil
		}
	}
	for _, segment := range segments {
		for i, t := range segment.tokens {
			if word, ok := best.find(t.word); ok {
				segment.tokens[i].word = word
			}
		}
	}
	return best != nil
}

// appendUnaccented appends an NFKD word without the marks that Latin letters take.
func appendUnaccented(out, word []byte) []byte {
	for len(word) > 0 {
		r, size := utf8.DecodeRune(word)
		if r < '\u0300' || r > '\u036f' {
			out = append(out, word[:size]...)
		}
		word = word[size:]
	}
	return out
}
