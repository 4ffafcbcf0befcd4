package phrasetext

import (
	"slices"
	"strings"
	"sync"

	"github.com/alknet/vault/mnemonic"
)

// titleWords are words of the English list that are common in titles.
var titleWords = strings.Fields("copy key main master note paper phrase private safe secret seed test vault word")

var listWords = sync.OnceValue(func() map[string]bool {
	words := map[string]bool{}
	for _, language := range mnemonic.Languages() {
		for _, word := range language.Words() {
			words[word] = true
			words[string(appendUnaccented(nil, []byte(word)))] = true
		}
	}
	return words
})

// phraseWords counts the words that look like part of a phrase, not of a title.
func (s segment) phraseWords() (n int) {
	for _, t := range s.tokens {
		if word := expand(t.word); listWords()[string(word)] && !slices.Contains(titleWords, string(word)) {
			n++
		}
	}
	return n
}

const (
	// Text with this many words from a list is no title.
	maxTitlePhraseWords = 9
	// The phrase must begin within this many segments.
	maxTitleSegments = 32
)

// starts returns the first and the last segment at which the phrase may begin, after a
// title.
//
// The checksum cannot decide this, since a phrase with its first words left out passes as
// often as one time in 16. So a start is considered only if the text before it does not
// look like part of a phrase.
func starts(segments []segment) (first, last int) {
	if len(segments) < 2 {
		return 0, 0
	}
	segments = segments[:min(len(segments), maxTitleSegments)]
	isLabel := func(s segment) bool { return s.end == ':' || s.end == '=' }
	if i := slices.IndexFunc(segments, isLabel); i >= 0 && segments[i].words() > 0 {
		before := 0
		for _, s := range segments[:i+1] {
			before += s.phraseWords()
		}
		if before < maxTitlePhraseWords {
			first = i + 1
		}
	}
	for last = first; last+1 < len(segments); last++ {
		s, next := segments[last], segments[last+1]
		shortLine := first == 0 && s.end == '\n' && next.words() >= 12 && 2*s.words() < next.words()
		if 2*s.phraseWords() > s.words() && !shortLine {
			break
		}
	}
	return first, last
}
