package node

import (
	"testing"

	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10/hdpath"
)

// These are the English vectors of BIP-85, which start from a master key and not a phrase.
func TestBIP85(t *testing.T) {
	const master = "xprv9s21ZrQH143K2LBWUUQRFXhucrQqBpKdRRxNVq2zBqsx8HVqFk2uYo8kmbaLLHRdqtQpUm98uKfu3vca1LqdGhUtyoFnCNkfmXRyPXLjbKb"
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	for words, want := range map[int]string{
		12: "girl mad pet galaxy egg matter matrix prison refuse sense ordinary nose",
		18: "near account window bike charge season chef number sketch tomorrow excuse sniff circle vital hockey outdoor supply token",
		24: "puppy ocean match cereal symbol another shed magic wrap hammer bulb intact gadget divorce twin tonight reason outdoor destroy simple truth cigar social volcano",
	} {
		key, err := bip32eth.ParseXprv(secret.Take([]byte(master)))
		check(err)
		path, err := hdpath.Parse(childPath(0, words))
		check(err)
		for i := range path.Depth() {
			key, err = key.Child(path.Index(i))
			check(err)
		}
		private, err := key.PrivateKey()
		check(err)
		if got, err := childPhrase(private, words); err != nil || !got.Equal(secret.Take([]byte(want))) {
			t.Errorf("%d words: another phrase, or %v", words, err)
		}
	}
}
