package mnemonic

import (
	"fmt"
	"slices"
	"sort"
	"sync"

	"github.com/tyler-smith/go-bip39/wordlists"
)

// Language names a BIP39 word list. The empty string means English.
type Language string

// The supported word lists.
const (
	English            Language = "english"
	ChineseSimplified  Language = "chinese-simplified"
	ChineseTraditional Language = "chinese-traditional"
	Czech              Language = "czech"
	French             Language = "french"
	Italian            Language = "italian"
	Japanese           Language = "japanese"
	Korean             Language = "korean"
	Spanish            Language = "spanish"
)

type wordList struct {
	language  Language
	separator string
	words     []string

	indexOnce sync.Once
	index     map[string]int
}

// Only the lists come from go-bip39. Its functions share one global list, keep
// phrases in strings and skip normalisation.
var wordLists = []*wordList{
	{language: English, separator: " ", words: wordlists.English},
	{language: ChineseSimplified, separator: " ", words: wordlists.ChineseSimplified},
	{language: ChineseTraditional, separator: " ", words: wordlists.ChineseTraditional},
	{language: Czech, separator: " ", words: wordlists.Czech},
	{language: French, separator: " ", words: wordlists.French},
	{language: Italian, separator: " ", words: wordlists.Italian},
	{language: Japanese, separator: "\u3000", words: wordlists.Japanese},
	{language: Korean, separator: " ", words: wordlists.Korean},
	{language: Spanish, separator: " ", words: wordlists.Spanish},
}

// Languages returns the supported languages, English first.
func Languages() []Language {
	languages := make([]Language, len(wordLists))
	for i, list := range wordLists {
		languages[i] = list.language
	}
	return languages
}

// Words returns a copy of the language's 2,048 words in NFKD, or nil if the
// language is unknown.
func (l Language) Words() []string {
	list, err := l.list()
	if err != nil {
		return nil
	}
	return slices.Clone(list.words)
}

func (l Language) list() (*wordList, error) {
	for _, list := range wordLists {
		if l == list.language || l == "" {
			return list, nil
		}
	}
	return nil, fmt.Errorf("%w %q", ErrUnknownLanguage, string(l))
}

// find leaves no copy of word: a string that is only compared is not allocated.
func (l *wordList) find(word []byte) (index int, ok bool) {
	if l.language == English { // it is sorted, which spares a short-lived program the index
		index = sort.Search(len(l.words), func(i int) bool { return l.words[i] >= string(word) })
		return index, index < len(l.words) && l.words[index] == string(word)
	}
	l.indexOnce.Do(func() {
		l.index = make(map[string]int, len(l.words))
		for i, w := range l.words {
			l.index[w] = i
		}
	})
	index, ok = l.index[string(word)]
	return index, ok
}
