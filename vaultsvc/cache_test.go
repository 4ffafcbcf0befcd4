package vaultsvc

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10/hdpath"
)

func succeed[T any](t *testing.T) func(T, error) {
	return func(_ T, err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestKeysAreWipedAsTheyLeave(t *testing.T) {
	for name, leave := range map[string]func(*testing.T, *Vault){
		"Lock":     func(_ *testing.T, v *Vault) { v.Lock() },
		"eviction": func(t *testing.T, v *Vault) { succeed[string](t)(v.Fingerprint()) },
		"expiry":   func(_ *testing.T, v *Vault) { time.Sleep(time.Minute); v.EvictExpired() },
	} {
		synctest.Test(t, func(t *testing.T) {
			v := New(WithCache(1, time.Minute))
			succeed[secret.Bytes](t)(v.UnlockNew(12))
			var key *cached
			if err := v.withVersion(2, func(c *cached) error { key = c; return nil }); err != nil {
				t.Fatal(err)
			}
			leave(t, v)
			_, errKey := key.private.Clone()
			_, errCipher := key.cipher.Encrypt(nil, 2)
			_, errSeed := v.seed.Clone()
			if !errors.Is(errKey, secret.ErrWiped) || !errors.Is(errCipher, secret.ErrWiped) || errors.Is(errSeed, secret.ErrWiped) != (name == "Lock") {
				t.Errorf("%s: key %v, cipher %v, seed %v", name, errKey, errCipher, errSeed)
			}
		})
	}
}

func TestWhatCountsAsOneEntry(t *testing.T) {
	v := New(WithSecp256k1(func(secret.Bytes, hdpath.Path) (secret.Bytes, []byte, error) {
		return secret.Copy([]byte("private")), []byte("public"), nil
	}))
	succeed[secret.Bytes](t)(v.UnlockNew(12))
	succeed[*DerivedKey](t)(v.DeriveEd25519("m/0'"))
	succeed[*DerivedKey](t)(v.DeriveEd25519("m/0h"))
	succeed[secret.Bytes](t)(v.DerivePassword("m/1'", 16))
	if n := v.cache.Len(); n != 1 {
		t.Errorf("two spellings and a password make %d entries", n)
	}
	succeed[*DerivedKey](t)(v.DeriveEthereumKey("m/0'"))
	if n := v.cache.Len(); n != 2 {
		t.Errorf("two curves make %d entries", n)
	}
}
