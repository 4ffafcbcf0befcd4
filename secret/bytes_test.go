package secret_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/alknet/vault/secret"
)

func locked(t *testing.T, b []byte) secret.Bytes {
	t.Helper()
	s, err := secret.MakeLocked(len(b), func(dst []byte) error { copy(dst, b); return nil })
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// storage breaks Expose's rule on purpose, to watch what becomes of the bytes.
func storage(t *testing.T, s secret.Bytes) (b []byte) {
	t.Helper()
	if err := s.Expose(func(own []byte) error { b = own; return nil }); err != nil {
		t.Fatal(err)
	}
	return b
}

func zeroed(b []byte) bool { return bytes.Count(b, []byte{0}) == len(b) }

func TestLifecycle(t *testing.T) {
	for _, n := range []int{0, 1, 64, 65, 10000} {
		want := bytes.Repeat([]byte{7}, n)
		for _, s := range []secret.Bytes{secret.Copy(want), secret.Take(bytes.Clone(want)), locked(t, want)} {
			clone, err := s.Clone()
			if err != nil || !clone.Equal(s) || s.Len() != n {
				t.Fatalf("%d bytes: bad clone or length: %v", n, err)
			}
			s.Wipe()
			s.Wipe()
			if _, err := s.Clone(); !errors.Is(err, secret.ErrWiped) || s.Equal(clone) {
				t.Errorf("%d bytes: usable after Wipe: %v", n, err)
			}
			if got, err := clone.ExposeCopy(); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%d bytes: Wipe reached the clone: %v", n, err)
			}
		}
	}
}

func TestOnlyTheSameBytesAreEqual(t *testing.T) {
	for _, other := range []string{"", "ke", "kez", "key\x00"} {
		if secret.Copy([]byte("key")).Equal(secret.Copy([]byte(other))) {
			t.Errorf("%q is equal", other)
		}
	}
}

func TestAKeyOf64BytesTakesOneAllocation(t *testing.T) {
	key := make([]byte, 64)
	if n := testing.AllocsPerRun(100, func() { secret.Copy(key).Wipe() }); n != 1 {
		t.Errorf("%v allocations", n)
	}
}

func TestWipeZeroes(t *testing.T) {
	for _, s := range []secret.Bytes{secret.Copy([]byte("key")), secret.Copy(bytes.Repeat([]byte("k"), 99)), secret.Take([]byte("key"))} {
		b := storage(t, s)
		s.Wipe()
		if !zeroed(b) {
			t.Errorf("left %q", b)
		}
	}
}

func TestFailedFillIsWiped(t *testing.T) {
	var b []byte
	failure := errors.New("failure")
	_, err := secret.Make(3, func(dst []byte) error { b = dst; copy(dst, "key"); return failure })
	if !errors.Is(err, failure) || !zeroed(b) {
		t.Errorf("got %v, left %q", err, b)
	}
}

func TestWipeWaitsForExpose(t *testing.T) {
	b := []byte("key")
	s := secret.Take(b)
	err := s.Expose(func(own []byte) error {
		s.Wipe()
		if string(own) != "key" {
			t.Error("zeroed under a running use")
		}
		return nil
	})
	if err != nil || !zeroed(b) {
		t.Errorf("got %v, left %q", err, b)
	}
}

func TestWipeRacingWithExpose(t *testing.T) {
	for range 300 {
		s := locked(t, []byte("key"))
		var wg sync.WaitGroup
		for range 3 {
			wg.Go(func() {
				if b, err := s.ExposeCopy(); err == nil && string(b) != "key" {
					t.Errorf("read %q", b)
				}
			})
		}
		wg.Go(s.Wipe)
		wg.Wait()
	}
}

// The race detector cannot see an atomic step that has been split into a load and a
// store. Here threads go through the same secrets, and since a wiped one is passed
// quickly, they keep meeting at the first that is not.
//
// A busy machine may not run two of the threads at once for a long while. So the rounds go
// on until the threads have often been seen side by side, though for at most a few seconds.
func TestUsesAndWipesAreCountedExactly(t *testing.T) {
	const threads, enoughMeetings = 4, 20_000
	var lastSeen, meetings atomic.Int32
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
	secrets := make([]secret.Bytes, 300_000)
	var sawZero atomic.Bool
	look := func(s secret.Bytes) {
		_ = s.Expose(func(b []byte) error {
			if b[0] == 0 {
				sawZero.Store(true)
			}
			return nil
		})
	}
	for start := time.Now(); meetings.Load() < enoughMeetings && time.Since(start) < 5*time.Second; {
		memory := bytes.Repeat([]byte{1}, len(secrets))
		for i := range secrets {
			secrets[i] = secret.Take(memory[i : i+1])
		}
		var wg sync.WaitGroup
		for thread := range int32(threads) {
			wg.Go(func() {
				for i, s := range secrets {
					look(s)
					s.Wipe()
					if i%16 == 0 && lastSeen.Swap(thread) != thread {
						meetings.Add(1)
					}
				}
			})
		}
		if wg.Wait(); sawZero.Load() || !zeroed(memory) {
			t.Fatalf("a use saw a zero: %v; all were zeroed in the end: %v", sawZero.Load(), zeroed(memory))
		}
	}
}

func TestAUseThatPanicsDoesNotHoldOffWipe(t *testing.T) {
	b := []byte("key")
	s := secret.Take(b)
	defer func() {
		if s.Wipe(); recover() == nil || !zeroed(b) {
			t.Errorf("left %q", b)
		}
	}()
	_ = s.Expose(func([]byte) error { panic("bug") })
}

func TestCopiesShareNothing(t *testing.T) {
	for _, n := range []int{3, 99} {
		original := bytes.Repeat([]byte{7}, n)
		s := secret.Copy(original)
		exposed, err := s.ExposeCopy()
		clear(original)
		clear(exposed)
		if err != nil || !s.Equal(secret.Take(bytes.Repeat([]byte{7}, n))) {
			t.Errorf("%d bytes: the secret has changed: %v", n, err)
		}
	}
}

// collectAndFinalize returns how many finalizers have run, once none is left to run.
func collectAndFinalize() uint64 {
	runtime.GC()
	counts := []metrics.Sample{{Name: "/gc/finalizers/queued:finalizers"}, {Name: "/gc/finalizers/executed:finalizers"}}
	for metrics.Read(counts); counts[1].Value.Uint64() < counts[0].Value.Uint64(); metrics.Read(counts) {
		runtime.Gosched()
	}
	return counts[1].Value.Uint64()
}

func TestCollectorWipesADroppedCopyButNotATakenSlice(t *testing.T) {
	copied, taken := storage(t, secret.Copy(bytes.Repeat([]byte{7}, 99))), storage(t, secret.Take([]byte("key")))
	before := collectAndFinalize()
	if !zeroed(copied) || string(taken) != "key" {
		t.Errorf("left %q and %q", copied, taken)
	}
	// The bytes of a short secret cannot be watched, since that would keep it alive.
	secret.Copy([]byte("key"))
	if collectAndFinalize() == before {
		t.Error("no finalizer ran for a short secret")
	}
}

func TestCollectorSparesARunningUse(t *testing.T) {
	_ = secret.Copy([]byte("key")).Expose(func(b []byte) error {
		for range 5 {
			runtime.GC()
			time.Sleep(time.Millisecond)
		}
		if string(b) != "key" {
			t.Error("the finalizer ran during Expose")
		}
		return nil
	})
}

func TestRedacted(t *testing.T) {
	s := secret.Copy([]byte("key"))
	encoded, err := json.Marshal(s)
	if got := fmt.Sprintf("%v %x %#v %s", s, &s, s, encoded); err != nil || got != `[REDACTED] [REDACTED] [REDACTED] "[REDACTED]"` {
		t.Errorf("got %s, %v", got, err)
	}
	if json.Unmarshal(encoded, &s) == nil {
		t.Error("unmarshalled")
	}
}
