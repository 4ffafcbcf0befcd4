package keyring

import (
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/alknet/vault/secret"
)

func newMaster() secret.Bytes { return secret.Take(make([]byte, KeySize)) }

// requireWaiting starts the calls while it holds a lock. None may return before it lets go.
func requireWaiting(t *testing.T, lock sync.Locker, calls map[string]func()) {
	t.Helper()
	var wg sync.WaitGroup
	returned := make(chan string, len(calls))
	lock.Lock()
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
	lock.Unlock()
	wg.Wait()
}

func TestEveryUseWaitsForAChange(t *testing.T) {
	r, scope := new(Ring), Scope{Cell: "cell", Layer: "layer"}
	requireWaiting(t, &r.mu, map[string]func(){
		"Active":   func() { r.Active() },
		"Versions": func() { r.Versions() },
		"Key":      func() { _, _ = r.Key(scope, 1) },
		"Seal":     func() { _, _ = r.Seal(scope, nil) },
		"Open":     func() { _, _ = r.Open(scope, nil) },
		"Reseal":   func() { _, _, _ = r.Reseal(scope, nil) },
	})
}

func TestEveryChangeWaitsForAUse(t *testing.T) {
	r := new(Ring)
	requireWaiting(t, r.mu.RLocker(), map[string]func(){"Wipe": r.Wipe})
	requireWaiting(t, r.mu.RLocker(), map[string]func(){
		"Add":      func() { _ = r.Add(1, newMaster()) },
		"Activate": func() { _ = r.Activate(1) },
		"Retire":   func() { _ = r.Retire(1) },
	})
}

func TestTheAuditCallbackMayUseTheRingAndHoldsOffOtherChanges(t *testing.T) {
	var r *Ring
	events := 0
	r = New(func(Event) {
		events++
		if r.changing.TryLock() {
			t.Fatal("a later change could be reported first")
		}
		if !r.mu.TryRLock() {
			t.Fatal("using the ring would hang")
		}
		r.mu.RUnlock()
	})
	if err := errors.Join(r.Add(1, newMaster()), r.Activate(1)); err != nil || events != 2 {
		t.Errorf("%d events: %v", events, err)
	}
}
