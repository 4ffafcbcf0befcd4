package node

import (
	"context"
	"fmt"

	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/secret/hmac512"
	"github.com/alknet/vault/slip10/hdpath"
)

// ChildPhrase derives another phrase from that of [Node.Vault], as BIP-85 describes. The
// child is in English, and has 12, 15, 18, 21 or 24 words. Whoever has the parent can
// derive all its children. The caller wipes the result.
func (n *Node) ChildPhrase(ctx context.Context, index uint32, words int) (secret.Bytes, error) {
	if words < 12 || words > 24 || words%3 != 0 {
		return secret.Bytes{}, usageError{mnemonic.ErrWordCount}
	}
	if index >= hdpath.Hardened {
		return secret.Bytes{}, usagef("a child's number must be below %d", hdpath.Hardened)
	}
	vault, err := n.Vault(ctx)
	if err != nil {
		return secret.Bytes{}, err
	}
	key, err := vault.DeriveEthereumKey(childPath(index, words))
	if err != nil {
		return secret.Bytes{}, err
	}
	defer key.Wipe()
	private, err := key.PrivateKey()
	if err != nil {
		return secret.Bytes{}, err
	}
	defer private.Wipe()
	return childPhrase(private, words)
}

func childPath(index uint32, words int) string {
	return fmt.Sprintf("m/83696968'/39'/0'/%d'/%d'", words, index)
}

// childPhrase turns the BIP32 private key at a child's path into the child's words.
func childPhrase(key secret.Bytes, words int) (phrase secret.Bytes, err error) {
	err = key.Expose(func(k []byte) (err error) {
		var entropy [hmac512.Size]byte
		defer clear(entropy[:])
		hmac512.Sum(&entropy, []byte("bip-entropy-from-k"), k)
		phrase, err = mnemonic.FromEntropy(secret.Take(entropy[:words/3*4]), mnemonic.English)
		return err
	})
	return phrase, err
}
