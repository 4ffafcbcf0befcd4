package node_test

import (
	"bytes"
	"crypto/rand"
	"testing"
	"testing/cryptotest"

	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/node"
)

func TestNewPhrasesHave256BitsFromCryptoRand(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	stream := make([]byte, 4096)
	must(rand.Read(stream))

	cryptotest.SetGlobalRandom(t, 1)
	m := emptyMachine(t)
	n := m.open()
	initial, _, err := n.Init(t.Context(), node.InitOptions{Show: shown})
	phrases := []node.Phrase{must(initial, err), m.finish(m.plan(node.RekeyOptions{})), must(n.PrepareRekey(t.Context(), nil, shown))}
	for i, phrase := range phrases {
		entropy := must(must(mnemonic.Entropy(phrase.Words, mnemonic.English)).ExposeCopy())
		var found bool
		if _, stream, found = bytes.Cut(stream, entropy); !found || len(entropy) != 32 {
			t.Fatalf("phrase %d has the entropy %x", i, entropy)
		}
	}
}
