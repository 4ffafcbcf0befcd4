package mnemonic

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"sort"
	"strings"
	"sync/atomic"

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

// A source is a list in go-bip39, which any package of the program can change.
type source struct {
	language  Language
	separator string
	shared    *[]string
	digest    string // the SHA-256 of the list's file in BIP39

	loaded atomic.Pointer[wordList]
}

// Only the lists come from go-bip39. Its functions share one global list, keep
// phrases in strings and skip normalisation.
var sources = []*source{
	{language: English, separator: " ", shared: &wordlists.English, digest: "2f5eed53a4727b4bf8880d8f3f199efc90e58503646d9ff8eff3a2ed3b24dbda"},
	{language: ChineseSimplified, separator: " ", shared: &wordlists.ChineseSimplified, digest: "5c5942792bd8340cb8b27cd592f1015edf56a8c5b26276ee18a482428e7c5726"},
	{language: ChineseTraditional, separator: " ", shared: &wordlists.ChineseTraditional, digest: "417b26b3d8500a4ae3d59717d7011952db6fc2fb84b807f3f94ac734e89c1b5f"},
	{language: Czech, separator: " ", shared: &wordlists.Czech, digest: "7e80e161c3e93d9554c2efb78d4e3cebf8fc727e9c52e03b83b94406bdcc95fc"},
	{language: French, separator: " ", shared: &wordlists.French, digest: "ebc3959ab7801a1df6bac4fa7d970652f1df76b683cd2f4003c941c63d517e59"},
	{language: Italian, separator: " ", shared: &wordlists.Italian, digest: "d392c49fdb700a24cd1fceb237c1f65dcc128f6b34a8aacb58b59384b5c648c2"},
	{language: Japanese, separator: "\u3000", shared: &wordlists.Japanese, digest: "2eed0aef492291e061633d7ad8117f1a2b03eb80a29d0e4e3117ac2528d05ffd"},
	{language: Korean, separator: " ", shared: &wordlists.Korean, digest: "9e95f86c167de88f450f0aaf89e87f6624a57f973c67b516e338e8e8b8897f60"},
	{language: Spanish, separator: " ", shared: &wordlists.Spanish, digest: "46846a5a0139d1e3cb77293e521c2865f7bcdb82c44e8d0a06a2cd0ecba48c0b"},
}

// A wordList is a copy of a source that is known to be right.
type wordList struct {
	*source
	words []string
	index map[string]int // nil for English
}

func (s *source) load() (*wordList, error) {
	if list := s.loaded.Load(); list != nil {
		return list, nil
	}
	list := &wordList{source: s, words: slices.Clone(*s.shared)}
	sum := sha256.Sum256([]byte(strings.Join(list.words, "\n") + "\n"))
	if hex.EncodeToString(sum[:]) != s.digest {
		return nil, fmt.Errorf("the program has changed go-bip39's %s word list; sort or shuffle only a copy of it", s.language)
	}
	if s.language != English { // that is sorted, which spares a short-lived program the index
		list.index = make(map[string]int, len(list.words))
		for i, word := range list.words {
			list.index[word] = i
		}
	}
	s.loaded.Store(list)
	return list, nil
}

// Languages returns the supported languages, English first.
func Languages() []Language {
	languages := make([]Language, len(sources))
	for i, s := range sources {
		languages[i] = s.language
	}
	return languages
}

// Words returns a copy of the language's 2,048 words in NFKD, or nil if the
// language is unknown, or the program changed its list in go-bip39 before first use.
func (l Language) Words() []string {
	list, err := l.list()
	if err != nil {
		return nil
	}
	return slices.Clone(list.words)
}

func (l Language) list() (*wordList, error) {
	for _, s := range sources {
		if l == s.language || l == "" {
			return s.load()
		}
	}
	return nil, fmt.Errorf("%w %q", ErrUnknownLanguage, string(l))
}

// find leaves no copy of word: a string that is only compared is not allocated.
func (l *wordList) find(word []byte) (index int, ok bool) {
	if l.index == nil {
		index = sort.Search(len(l.words), func(i int) bool { return l.words[i] >= string(word) })
		return index, index < len(l.words) && l.words[index] == string(word)
	}
	index, ok = l.index[string(word)]
	return index, ok
}
