//go:build goexperiment.runtimesecret && linux && (amd64 || arm64)

package secret_test

import (
	"bytes"
	"io"
	"runtime"
	runtimesecret "runtime/secret"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/alknet/vault/secret"
)

type readerFunc func() error

func (f readerFunc) Read([]byte) (int, error) { return 0, f() }

func TestTheRuntimeErasesAfterEveryUse(t *testing.T) {
	erased := map[string]bool{}
	note := func(name string) error {
		erased[name] = runtimesecret.Enabled()
		return io.EOF
	}
	secret.Do(func() { _ = note("Do") })
	_ = secret.Copy([]byte("key")).Expose(func([]byte) error { return note("Expose") })
	_, _ = secret.Make(1, func([]byte) error { return note("Make") })
	_, _ = secret.MakeLocked(1, func([]byte) error { return note("MakeLocked") })
	_, _ = secret.ReadAll(readerFunc(func() error { return note("ReadAll") }), 1)
	for _, name := range []string{"Do", "Expose", "Make", "MakeLocked", "ReadAll"} {
		if !erased[name] {
			t.Errorf("%s runs outside runtime/secret", name)
		}
	}
}

func TestCollectWaitsForFinalizers(t *testing.T) {
	var done atomic.Bool
	runtime.SetFinalizer(new([64]byte), func(*[64]byte) {
		time.Sleep(50 * time.Millisecond)
		done.Store(true)
	})
	dropped := storage(t, secret.Copy(bytes.Repeat([]byte{7}, 99)))
	if secret.Collect(); !done.Load() || !zeroed(dropped) {
		t.Errorf("the slow finalizer has run: %v; left %q", done.Load(), dropped)
	}
}

// This is how crypto/ed25519 keeps its copy of a key.
func TestCollectErasesWhatACleanupDrops(t *testing.T) {
	var table atomic.Pointer[[64]byte]
	table.Store(new([64]byte))
	copied := weak.Make(table.Load())
	runtime.AddCleanup(new([64]byte), func(delay time.Duration) {
		time.Sleep(delay)
		table.Store(nil)
	}, 50*time.Millisecond)
	if secret.Collect(); copied.Value() != nil {
		t.Error("the copy is still there")
	}
}

// The clock in this test is a fake one, which moves only while Collect sleeps. The first
// calls may have to wait for what earlier tests have dropped.
func TestCollectDoesNotWaitWhenNothingIsQueued(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for range 10 {
			start := time.Now()
			secret.Collect()
			if time.Since(start) == 0 {
				return
			}
		}
		t.Error("every call waited")
	})
}
