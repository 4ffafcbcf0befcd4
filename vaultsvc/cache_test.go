package vaultsvc

import (
	"errors"
	"sync"
	"sync/atomic"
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
	if key, err := v.DeriveEd25519("m/0h"); err != nil || key.Path() != "m/0'" {
		t.Errorf("got %v, %v", key, err)
	}
	succeed[secret.Bytes](t)(v.DerivePassword("m/1'", 16))
	if n := v.cache.Len(); n != 1 {
		t.Errorf("two spellings and a password make %d entries", n)
	}
	succeed[*DerivedKey](t)(v.DeriveEthereumKey("m/0'"))
	if n := v.cache.Len(); n != 2 {
		t.Errorf("two curves make %d entries", n)
	}
}

func TestLockWaitsForAReaderOnAnyStripe(t *testing.T) {
	var l stripedLock
	seen := map[*sync.RWMutex]bool{}
	for range 100 * len(l) {
		stripeNumbers.Get() // so that the next reader is given a new number
		stripe := l.RLock()
		seen[stripe] = true
		stripe.RUnlock()
	}
	l.Lock()
	for stripe := range seen {
		if stripe.TryRLock() {
			t.Error("a reader got past the writer")
		}
	}
	l.Unlock()
	if len(seen) != len(l) {
		t.Errorf("readers used %d stripes", len(seen))
	}
}

func TestLockWaitsForARunningOperation(t *testing.T) {
	var locked atomic.Bool
	var locker sync.WaitGroup
	v := New()
	succeed[secret.Bytes](t)(v.UnlockNew(12))
	err := v.withVersion(2, func(key *cached) error {
		locker.Go(func() {
			v.Lock()
			locked.Store(true)
		})
		time.Sleep(10 * time.Millisecond)
		if locked.Load() {
			t.Error("Lock has returned")
		}
		_, err := key.cipher.Encrypt(nil, 2)
		return err
	})
	if locker.Wait(); err != nil {
		t.Error(err)
	}
}

func TestAKeyIsZeroedByItsLastHolder(t *testing.T) {
	for last := range 3 {
		v := New()
		succeed[secret.Bytes](t)(v.UnlockNew(12))
		first, errFirst := v.DeriveEd25519(IdentityPath)
		second, err := v.DeriveEd25519(IdentityPath)
		succeed[int](t)(0, errors.Join(errFirst, err))
		key, holders := first.held.Load(), []func(){first.Wipe, second.Wipe, v.Lock}
		for i := range holders {
			if _, err := key.private.Clone(); err != nil {
				t.Fatalf("with %d holders left: %v", len(holders)-i, err)
			}
			letGo := holders[(last+1+i)%len(holders)]
			letGo()
			letGo()
		}
		if _, err := key.private.Clone(); !errors.Is(err, secret.ErrWiped) || key.hold() == nil {
			t.Errorf("with none left: %v", err)
		}
	}
}

func TestEvictionRacingWithDerive(t *testing.T) {
	v := New(WithCache(1, 0))
	succeed[secret.Bytes](t)(v.UnlockNew(12))
	var wg sync.WaitGroup
	for i := range 4 {
		wg.Go(func() {
			for range 500 {
				key, err := v.DeriveEncryptionKey(DevicePath(uint32(i % 2)))
				if err == nil {
					_, err = key.PrivateKey()
				}
				if err != nil {
					t.Error(err)
					return
				}
				key.Wipe()
			}
		})
	}
	wg.Wait()
}

func TestOnlyAKeyThatWasEvictedInUseIsDerivedAgain(t *testing.T) {
	v := New()
	defer v.Lock()
	succeed[secret.Bytes](t)(v.UnlockNew(12))
	succeed[string](t)(v.Fingerprint())
	for first, want := range map[error]int{nil: 1, errors.ErrUnsupported: 1, secret.ErrWiped: 2} {
		uses := 0
		_ = v.useKey(keyName{Ed25519, IdentityPath}, func(*cached) error {
			uses++
			return first
		})
		if uses != want {
			t.Errorf("after %v: %d uses", first, uses)
		}
	}
}

func TestAVersionOutOfRangeHasNoPath(t *testing.T) {
	for _, version := range []uint32{0, 1, MaxKeyVersion + 1} {
		if path, err := EncryptionKeyPath(version); !errors.Is(err, ErrInvalidPath) {
			t.Errorf("version %d: got %q, %v", version, path, err)
		}
	}
}
