package bench_test

import (
	"crypto"
	"crypto/ed25519"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/ecdsa"

	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vaultsvc"
)

// Each key is kept, as a TLS or SSH server keeps its own.
func BenchmarkSignEd25519(b *testing.B) {
	message := make([]byte, 64)
	run := func(impl string, key crypto.Signer) {
		measure(b, impl, func() { must(key.Sign(nil, message, crypto.Hash(0))) })
	}
	run("alknet/key=vaultsvc", must(unlocked().DeriveEd25519(vaultsvc.IdentityPath)))
	run("alknet/key=slip10", must(slip10.Derive(secret.Take(set.Seed), must(hdpath.Parse(vaultsvc.IdentityPath)))))
	run("crypto-ed25519", ed25519.NewKeyFromSeed(set.SLIP10[0].Private))
}

func BenchmarkSignEthereum(b *testing.B) {
	hash := bip32eth.HashMessage([]byte("message"))
	key := must(bip32eth.Derive(secret.Take(set.Seed), must(hdpath.Parse(vaultsvc.EthereumPath))))
	peer, _ := btcec.PrivKeyFromBytes(set.Ethereum[0].Private)
	measure(b, "alknet", func() { must(key.Sign(hash)) })
	measure(b, "btcec", func() { ecdsa.SignCompact(peer, hash[:], false) })
}
