package actor

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vectors"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// synctest fails a test that leaves a goroutine behind.
func TestOperationsAndStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, set, c := t.Context(), vectors.Keys()[0], Spawn()
		if _, err := c.Fingerprint(ctx); !errors.Is(err, vaultsvc.ErrLocked) {
			t.Errorf("while locked: got %v", err)
		}
		if err := c.Unlock(ctx, secret.Take([]byte(set.Phrase)), secret.Bytes{}); err != nil {
			t.Fatal(err)
		}
		v, site := set.SLIP10[0], set.Passwords[0]
		for i, private := range []secret.Bytes{
			must(must(c.DeriveEd25519(ctx, v.Path)).PrivateKey()),
			must(must(c.DeriveEncryptionKey(ctx, v.Path)).PrivateKey()),
			must(c.DerivePassword(ctx, v.Path, 32)),
			must(c.Decrypt(ctx, must(c.Rotate(ctx, must(c.Encrypt(ctx, v.Private, 2)), 3)))),
		} {
			if !private.Equal(secret.Take(v.Private)) {
				t.Errorf("result %d is wrong", i)
			}
		}
		if must(c.DerivePasswordString(ctx, site.Path, 18)) != site.Password || must(c.EvictExpired(ctx)) != 0 {
			t.Error("wrong password, or a key expired")
		}
		if err := c.Lock(ctx); err != nil || must(c.IsUnlocked(ctx)) || must(c.UnlockNew(ctx, 12)).Len() == 0 {
			t.Errorf("Lock, then UnlockNew: %v", err)
		}
		v0 := must(call(ctx, c, func(v *vault) (*vault, error) { return v, nil }, nil))
		c.Stop()
		c.Stop()
		if _, err := c.IsUnlocked(ctx); !errors.Is(err, ErrStopped) || v0.IsUnlocked() {
			t.Errorf("after Stop: got %v", err)
		}
	})
}

func TestCancelledCallsKeyIsWiped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := Spawn()
		defer c.Stop()
		must(c.UnlockNew(t.Context(), 12))
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		var key *vaultsvc.DerivedKey
		callerLeft := make(chan struct{})
		_, err := call(ctx, c, func(v *vault) (*vaultsvc.DerivedKey, error) {
			key = must(v.DeriveEd25519(vaultsvc.IdentityPath))
			cancel()
			<-callerLeft
			return key, nil
		}, wipe)
		close(callerLeft)
		synctest.Wait()
		if _, errKey := key.PrivateKey(); !errors.Is(err, context.Canceled) || !errors.Is(errKey, secret.ErrWiped) {
			t.Errorf("got %v and %v", err, errKey)
		}
	})
}

func TestCancelledCallThatFailedHasNothingToDiscard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := Spawn()
		defer c.Stop()
		ctx, cancel := context.WithCancel(t.Context())
		callerLeft := make(chan struct{})
		_, _ = call(ctx, c, func(*vault) (int, error) {
			cancel()
			<-callerLeft
			return 0, vaultsvc.ErrLocked
		}, func(*vault, int) { t.Error("its result was discarded") })
		close(callerLeft)
		synctest.Wait()
	})
}

func TestPanicLeavesTheActorUsable(t *testing.T) {
	c := Spawn(vaultsvc.WithSecp256k1(func(secret.Bytes, hdpath.Path) (secret.Bytes, []byte, error) { panic("bug") }))
	defer c.Stop()
	must(c.UnlockNew(t.Context(), 12))
	if _, err := c.DeriveEthereumKey(t.Context(), "m"); !errors.Is(err, vaultsvc.ErrDerivation) || !must(c.IsUnlocked(t.Context())) {
		t.Errorf("got %v", err)
	}
}

func TestZeroClientHasStopped(t *testing.T) {
	var c Client
	c.Stop()
	if _, err := c.IsUnlocked(t.Context()); !errors.Is(err, ErrStopped) {
		t.Errorf("got %v", err)
	}
}

// A hooked context calls a function when a call first looks at it, which is after the
// call has taken its arguments and before the actor has them.
type hooked struct {
	context.Context
	hook func()
}

func (c hooked) Err() error {
	c.hook()
	return c.Context.Err()
}

func TestTheActorWorksOnCopiesOfTheCallersSlices(t *testing.T) {
	c, want := Spawn(), secret.Take([]byte("value"))
	defer c.Stop()
	must(c.UnlockNew(t.Context(), 12))
	reusing := func(buffers ...[]byte) context.Context {
		return hooked{t.Context(), func() {
			for _, b := range buffers {
				clear(b)
			}
		}}
	}
	plaintext := []byte("value")
	envelope := must(c.Encrypt(reusing(plaintext), plaintext, 2))
	rotated := must(c.Rotate(reusing(envelope.IV, envelope.Data), envelope, 3))
	if !must(c.Decrypt(reusing(rotated.IV, rotated.Data), rotated)).Equal(want) {
		t.Error("wrong plaintext")
	}
}

// A leaving context ends just after the actor has taken the request.
type leaving struct {
	context.Context
	cancel func()
	asked  atomic.Bool
}

func (c *leaving) Done() <-chan struct{} {
	if !c.asked.Swap(true) {
		return nil
	}
	c.cancel()
	return c.Context.Done()
}

func TestTheVaultIsUnlockedOnlyIfTheCallerWasToldSo(t *testing.T) {
	c, phrase := Spawn(), secret.Take([]byte(vectors.Keys()[0].Phrase))
	defer c.Stop()
	for name, unlock := range map[string]func(context.Context) error{
		"Unlock":    func(ctx context.Context) error { return c.Unlock(ctx, phrase, secret.Bytes{}) },
		"UnlockNew": func(ctx context.Context) error { _, err := c.UnlockNew(ctx, 12); return err },
	} {
		for range 5 {
			ctx, cancel := context.WithCancel(t.Context())
			err := unlock(&leaving{Context: ctx, cancel: cancel})
			if unlocked := must(c.IsUnlocked(t.Context())); unlocked != (err == nil) {
				t.Errorf("%s returned %v, and the vault is unlocked: %v", name, err, unlocked)
			}
			must(0, c.Lock(t.Context()))
		}
	}
}

func TestCallsAndStopWaitForTheRunningCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, start := Spawn(), time.Now()
		go func() {
			_, _ = call(t.Context(), c, func(*vault) (int, error) { time.Sleep(time.Hour); return 0, nil }, nil)
		}()
		synctest.Wait()
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		if _, err := c.IsUnlocked(ctx); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != time.Minute {
			t.Errorf("a second call: got %v after %v", err, time.Since(start))
		}
		if c.Stop(); time.Since(start) != time.Hour {
			t.Errorf("Stop returned after %v", time.Since(start))
		}
	})
}

func TestACallThatIsCancelledBeforehandDoesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := Spawn()
		defer c.Stop()
		must(c.UnlockNew(t.Context(), 12))
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		for range 30 {
			synctest.Wait() // the actor is ready, so a select could choose it
			if err := c.Lock(ctx); !errors.Is(err, context.Canceled) || !must(c.IsUnlocked(t.Context())) {
				t.Fatalf("the vault was locked: %v", err)
			}
		}
	})
}
