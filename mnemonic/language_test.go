package mnemonic

import (
	"slices"
	"strings"
	"testing"

	"github.com/tyler-smith/go-bip39/wordlists"

	"github.com/alknet/vault/secret"
)

// wordlists.English is the slice that bip39.GetWordList returns.
func TestAChangedWordListNeverGivesOtherWords(t *testing.T) {
	entropy, phrase := secret.Take(make([]byte, 16)), secret.Take([]byte(strings.Repeat("abandon ", 11)+"about"))
	works := func() bool {
		made, errMake := FromEntropy(entropy, English)
		read, errRead := Entropy(phrase, English)
		_, errCheck := Check(phrase)
		words := English.Words()
		if errMake == nil && made.Equal(phrase) && read.Equal(entropy) && errCheck == nil && words[0] == "abandon" {
			return true
		}
		for _, err := range []error{errMake, errRead, errCheck} {
			if err == nil || !strings.Contains(err.Error(), "has changed go-bip39's english word list") || words != nil {
				t.Errorf("got %v", err)
			}
		}
		return false
	}

	sources[0].loaded.Store(nil)
	slices.Reverse(wordlists.English)
	beforeFirstUse := works()
	slices.Reverse(wordlists.English)
	restored := works()
	slices.Reverse(wordlists.English)
	afterFirstUse := works()
	slices.Reverse(wordlists.English)
	if beforeFirstUse || !restored || !afterFirstUse {
		t.Errorf("it works: %v, %v, %v", beforeFirstUse, restored, afterFirstUse)
	}
}
