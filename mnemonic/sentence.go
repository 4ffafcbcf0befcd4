package mnemonic

import (
	"bytes"
	"crypto/sha256"
	"fmt"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/secret"
)

const (
	maxWords    = 24
	bitsPerWord = 11
)

func checkCount(words int) error {
	if words < 12 || words > maxWords || words%3 != 0 {
		return fmt.Errorf("%w, not %d", ErrWordCount, words)
	}
	return nil
}

func entropySize(words int) int { return words / 3 * 4 }

// A sentence is a phrase as the bits that it encodes: the entropy, then one
// checksum bit for every three words.
type sentence struct {
	list  *wordList
	words int
	bits  [maxWords * bitsPerWord / 8]byte
}

func (s *sentence) wipe() { clear(s.bits[:]) }

func (s *sentence) entropy() []byte { return s.bits[:entropySize(s.words)] }

// checksum returns the byte that belongs after the entropy.
func (s *sentence) checksum() byte {
	h := sha256.New()
	h.Write(s.entropy())
	var sum [sha256.Size]byte
	h.Sum(sum[:0])
	return sum[0] &^ (0xff >> (s.words / 3))
}

func (s *sentence) setEntropy(entropy []byte) {
	s.words = copy(s.bits[:], entropy) / 4 * 3
	s.bits[len(entropy)] = s.checksum()
}

func (s *sentence) word(position int) string {
	index := 0
	for bit := position * bitsPerWord; bit < (position+1)*bitsPerWord; bit++ {
		index = index<<1 | int(s.bits[bit/8]>>(7-bit%8)&1)
	}
	return s.list.words[index]
}

func (s *sentence) setWord(position, index int) {
	for i := range bitsPerWord {
		bit := position*bitsPerWord + i
		s.bits[bit/8] |= byte(index>>(bitsPerWord-1-i)&1) << (7 - bit%8)
	}
}

// text spells the sentence, in one allocation for the caller to clear.
func (s *sentence) text(separator string) []byte {
	size := 0
	for i := range s.words {
		size += len(s.word(i)) + len(separator)
	}
	text := make([]byte, 0, size)
	for i := range s.words {
		if i > 0 {
			text = append(text, separator...)
		}
		text = append(text, s.word(i)...)
	}
	return text
}

// read sets s from words in s.list. It returns how many of them the list lacks.
func (s *sentence) read(words [][]byte) (unknown int, err error) {
	s.wipe()
	s.words = len(words)
	for i, word := range words {
		if index, ok := s.list.find(word); ok {
			s.setWord(i, index)
		} else if unknown++; unknown == 1 {
			err = &WordError{Position: i + 1, Language: s.list.language}
		}
	}
	if err == nil && s.bits[entropySize(s.words)] != s.checksum() {
		err = ErrChecksum
	}
	return unknown, err
}

// parse calls use with the phrase as read in the first list that it is valid
// in. Failing that, it returns the error of the list that knows most words.
func parse(phrase secret.Bytes, lists []*source, use func(*sentence) error) error {
	return phrase.Expose(func(text []byte) error {
		// A copy passes through vector registers, which a signal can then save
		// where nothing wipes them. Most phrases need none.
		if !norm.NFKD.IsNormal(text) {
			text = nfkd("", text)
			defer clear(text)
		}
		words := bytes.Fields(text)
		if err := checkCount(len(words)); err != nil {
			return err
		}
		s := new(sentence)
		defer s.wipe()
		var closest error
		fewest := len(words) + 1
		for _, source := range lists {
			list, err := source.load()
			if err != nil {
				return err
			}
			s.list = list
			unknown, err := s.read(words)
			if err == nil {
				return use(s)
			}
			if unknown < fewest {
				fewest, closest = unknown, err
			}
		}
		return closest
	})
}
