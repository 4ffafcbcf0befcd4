package fuzz_test

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha512"
	"sync"

	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vectors"
)

var keySets = sync.OnceValue(vectors.Keys)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func failure[T any](_ T, err error) error { return err }

func text(s string) secret.Bytes { return secret.Take([]byte(s)) }

// holds reports whether s is exactly want.
func holds(s secret.Bytes, want []byte) bool { return s.Equal(secret.Take(want)) }

func unlocked(set vectors.KeySet) *vaultsvc.Vault {
	v := vaultsvc.New(vaultsvc.WithSecp256k1(bip32eth.DeriveKeyPair))
	return must(v, v.Unlock(text(set.Phrase), text(set.Passphrase)))
}

// fit repeats or cuts b to n bytes, so that every fuzz input is put to use.
func fit(b []byte, n int) []byte {
	return bytes.Repeat(append(b[:len(b):len(b)], 0), n/(len(b)+1)+1)[:n]
}

func referenceHMAC(key, message []byte) []byte {
	mac := hmac.New(sha512.New, key)
	mac.Write(message)
	return mac.Sum(nil)
}
