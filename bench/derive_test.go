package bench_test

import (
	"crypto/hmac"
	"crypto/sha512"
	"encoding/binary"
	"os"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcutil/hdkeychain"
	"github.com/btcsuite/btcd/chaincfg"
	"github.com/tyler-smith/go-bip39"

	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/credstore/postgres/postgrestest"
	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vectors"
)

var set = vectors.Keys()[3]

func TestMain(m *testing.M) {
	code := m.Run()
	postgrestest.Stop()
	removeBuild()
	os.Exit(code)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// measure runs one implementation. An untimed call first builds any lazy tables.
func measure(b *testing.B, impl string, op func()) {
	b.Run("impl="+impl, func(b *testing.B) {
		op()
		b.ReportAllocs()
		for b.Loop() {
			op()
		}
	})
}

func BenchmarkPhraseToSeed(b *testing.B) {
	phrase := secret.Take([]byte(set.Phrase))
	measure(b, "alknet", func() { must(mnemonic.Seed(phrase, secret.Bytes{})).Wipe() })
	measure(b, "go-bip39", func() { must(bip39.NewSeedWithErrorChecking(set.Phrase, "")) })
}

func BenchmarkSLIP10(b *testing.B) {
	seed, path := secret.Take(set.Seed), must(hdpath.Parse(vaultsvc.IdentityPath))
	measure(b, "alknet", func() { must(slip10.Derive(seed, path)).Wipe() })
	measure(b, "crypto-hmac", func() {
		mac := hmac.New(sha512.New, []byte("ed25519 seed"))
		mac.Write(set.Seed)
		node := mac.Sum(nil)
		for i := range path.Depth() {
			mac = hmac.New(sha512.New, node[32:])
			mac.Write(binary.BigEndian.AppendUint32(append(make([]byte, 1, 37), node[:32]...), path.Index(i)))
			node = mac.Sum(nil)
		}
	})
}

func BenchmarkEthereumKey(b *testing.B) {
	seed, path := secret.Take(set.Seed), must(hdpath.Parse(vaultsvc.EthereumPath))
	measure(b, "alknet", func() {
		key := must(bip32eth.Derive(seed, path))
		key.PublicKey()
		key.Wipe()
	})
	measure(b, "hdkeychain", func() {
		key := must(hdkeychain.NewMaster(set.Seed, &chaincfg.MainNetParams))
		for i := range path.Depth() {
			key = must(key.Derive(path.Index(i)))
		}
		must(key.ECPubKey())
	})
}

func BenchmarkNextAddress(b *testing.B) {
	parent, index := must(bip32eth.Derive(secret.Take(set.Seed), must(hdpath.Parse("m/44'/60'/0'/0")))), uint32(0)
	measure(b, "alknet", func() {
		index++
		child := must(parent.Child(index))
		child.Address()
		child.Wipe()
	})
	// Both sides get a new scalar each time, since one would stay in the CPU's caches.
	scalar := []byte(set.Ethereum[0].Private)
	measure(b, "btcec-base-mult", func() {
		_, public := btcec.PrivKeyFromBytes(scalar)
		scalar = public.SerializeCompressed()[1:]
	})
}
