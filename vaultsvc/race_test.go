package vaultsvc

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/secret"
)

// The race detector cannot see an atomic step that has been split into a load and a
// store. These tests repeat such a step on several threads, and count the outcome.

// contend runs rounds until isRight fails. In each it calls prepare, and then has several
// threads call step with each number below steps.
//
// A busy machine may not run two of the threads at once for a long while. So the rounds go
// on until the threads have often been seen side by side, though for at most a few seconds.
func contend(steps int, prepare func(), step func(int), isRight func() bool) bool {
	const threads, enoughMeetings = 4, 20_000
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
	var lastSeen, meetings atomic.Int32
	for start := time.Now(); meetings.Load() < enoughMeetings && time.Since(start) < 5*time.Second; {
		prepare()
		var wg sync.WaitGroup
		for thread := range int32(threads) {
			wg.Go(func() {
				for i := range steps {
					step(i)
					if i%16 == 0 && lastSeen.Swap(thread) != thread {
						meetings.Add(1)
					}
				}
			})
		}
		if wg.Wait(); !isRight() {
			return false
		}
	}
	return true
}

func TestHoldersAreCountedExactly(t *testing.T) {
	key := &cached{private: secret.Copy([]byte("key"))}
	holdAndRelease := func(int) {
		if key.hold() == nil {
			key.release()
		}
	}
	if !contend(500_000, func() {}, holdAndRelease, func() bool { return key.others.Load() == 0 }) {
		t.Errorf("all have let go but the cache, and the count of others is %d", key.others.Load())
	}
}

func TestAKeyThatIsWipedTwiceAtOnceLetsGoOnce(t *testing.T) {
	shared := &cached{private: secret.Copy([]byte("key"))}
	keys := make([]DerivedKey, 500_000)
	lend := func() {
		shared.others.Store(int64(len(keys)))
		for i := range keys {
			keys[i].held.Store(shared)
		}
	}
	if !contend(len(keys), lend, func(i int) { keys[i].Wipe() }, func() bool { return shared.others.Load() == 0 }) {
		t.Errorf("the key was released %d times too often", -shared.others.Load())
	}
}

// requireWaiting starts the calls, of which none may return until it calls letGo.
func requireWaiting(t *testing.T, letGo func(), calls map[string]func()) {
	t.Helper()
	var wg sync.WaitGroup
	returned := make(chan string, len(calls))
	for name, call := range calls {
		wg.Go(func() {
			call()
			returned <- name
		})
	}
	select {
	case name := <-returned:
		t.Errorf("%s did not wait", name)
	case <-time.After(50 * time.Millisecond):
	}
	letGo()
	wg.Wait()
}

func TestEveryOperationWaitsForLockAndUnlock(t *testing.T) {
	v := New()
	v.mu.Lock()
	requireWaiting(t, v.mu.Unlock, map[string]func(){
		"IsUnlocked":            func() { v.IsUnlocked() },
		"EvictExpired":          func() { v.EvictExpired() },
		"Fingerprint":           func() { _, _ = v.Fingerprint() },
		"DeriveEd25519":         func() { _, _ = v.DeriveEd25519("m") },
		"DeriveEncryptionKey":   func() { _, _ = v.DeriveEncryptionKey("m") },
		"DeriveEthereumKey":     func() { _, _ = v.DeriveEthereumKey("m") },
		"DeriveWithFingerprint": func() { _, _, _ = v.DeriveWithFingerprint(Ed25519, "m") },
		"DerivePassword":        func() { _, _ = v.DerivePassword("m", 1) },
		"Encrypt":               func() { _, _ = v.Encrypt(nil, 2) },
		"Decrypt":               func() { _, _ = v.Decrypt(aesgcm.Envelope{KeyVersion: 2}) },
	})
	requireWaiting(t, v.mu.RLock().RUnlock, map[string]func(){"Lock": v.Lock})
	requireWaiting(t, v.mu.RLock().RUnlock, map[string]func(){"Unlock": func() { _ = v.Unlock(secret.Bytes{}, secret.Bytes{}) }})
}

func TestLockCannotComeBetweenAKeyAndItsFingerprint(t *testing.T) {
	v := New()
	var locker sync.WaitGroup
	duringFingerprint := func() {}
	v.config.Now = func() time.Time { // the cache reads its clock in every lookup
		duringFingerprint()
		return time.Time{}
	}
	succeed[secret.Bytes](t)(v.UnlockNew(12))
	duringFingerprint = sync.OnceFunc(func() {
		locker.Go(v.Lock)
		time.Sleep(50 * time.Millisecond)
	})
	if _, _, err := v.DeriveWithFingerprint(Ed25519, SSHHostPath); err != nil {
		t.Error(err)
	}
	locker.Wait()
}

// Otherwise a Wipe could miss the copy that a first signature is about to make.
func TestASignatureInTheMakingHoldsItsKey(t *testing.T) {
	v := New()
	succeed[secret.Bytes](t)(v.UnlockNew(12))
	key, err := v.DeriveEd25519(IdentityPath)
	succeed[*DerivedKey](t)(key, err)
	held := key.held.Load()
	v.Lock()

	var signer sync.WaitGroup
	held.signer.mu.Lock()
	signer.Go(func() { _, err = key.Sign(nil, nil, nil) })
	for deadline := time.Now().Add(10 * time.Second); held.others.Load() == 0 && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	key.Wipe()
	held.signer.mu.Unlock()
	if signer.Wait(); err != nil || held.hold() == nil {
		t.Errorf("the signature failed, or did not let go: %v", err)
	}
}
