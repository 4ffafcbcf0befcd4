package mnemonic_test

import (
	"crypto/rand"
	"testing"
	"testing/cryptotest"

	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
)

// A statistical test would pass a weak generator, and this does not.
func TestEveryBitOfAPhraseComesFromCryptoRand(t *testing.T) {
	for _, language := range mnemonic.Languages() {
		for words := 12; words <= 24; words += 3 {
			cryptotest.SetGlobalRandom(t, uint64(words))
			phrases := []secret.Bytes{must(mnemonic.Generate(words, language)), must(mnemonic.Generate(words, language))}

			cryptotest.SetGlobalRandom(t, uint64(words))
			for i, phrase := range phrases {
				want := make([]byte, words*4/3)
				must(rand.Read(want))
				if !must(mnemonic.Entropy(phrase, language)).Equal(secret.Take(want)) {
					t.Errorf("%s, %d words: phrase %d has other entropy", language, words, i)
				}
			}
		}
	}
}
