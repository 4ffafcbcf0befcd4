package command

import (
	"crypto/rand"
	"testing"
	"testing/cryptotest"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
)

func TestDefaultPhraseHas256BitsFromCryptoRand(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	want := make([]byte, 32)
	_, _ = rand.Read(want) // it never fails

	cryptotest.SetGlobalRandom(t, 1)
	var shape PhraseShape
	shape.AddFlags(new(cobra.Command))
	phrase, err := shape.Generate()
	if err != nil {
		t.Fatal(err)
	}
	if got, err := mnemonic.Entropy(phrase, mnemonic.English); err != nil || !got.Equal(secret.Take(want)) {
		t.Errorf("other entropy: %v", err)
	}
}
