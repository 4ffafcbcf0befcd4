package vaultsvc_test

import (
	"bytes"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strings"
	"testing"
	"unsafe"
	"weak"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vectors"
)

func collections(during func()) uint32 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	during()
	runtime.ReadMemStats(&after)
	return after.NumForcedGC - before.NumForcedGC
}

// collectAsIfErasing does in a plain build what secret.Collect does in a runtimesecret
// one. Nothing is erased then, but the same objects leave the heap.
func collectAsIfErasing() {
	runtime.GC()
	for _, queue := range []string{"finalizers", "cleanups"} {
		counts := []metrics.Sample{{Name: "/gc/" + queue + "/queued:" + queue}, {Name: "/gc/" + queue + "/executed:" + queue}}
		for metrics.Read(counts); counts[1].Value.Uint64() < counts[0].Value.Uint64(); metrics.Read(counts) {
			runtime.Gosched()
		}
	}
	runtime.GC()
}

// invert flips every bit, so that the test can know a key without holding a copy of it.
func invert(b []byte) {
	for i := range b {
		b[i] = ^b[i]
	}
}

func invertedPrivateKey(key *vaultsvc.DerivedKey) []byte {
	private := must(key.PrivateKey())
	defer private.Wipe()
	b := must(private.ExposeCopy())
	invert(b)
	return b
}

// isOnHeap reports whether any object, reachable or not, holds the inverse of some bytes.
func isOnHeap(t *testing.T, inverted []byte) bool {
	path := filepath.Join(t.TempDir(), "heap")
	file := must(os.Create(path))
	debug.WriteHeapDump(file.Fd())
	dump := must(os.ReadFile(must(path, file.Close())))
	defer clear(dump)
	invert(dump)
	return bytes.Contains(dump, inverted)
}

func TestASigningKeyLeavesTheHeapInEveryOrder(t *testing.T) {
	erases := collections(secret.Collect) > 0
	// A collection that the vault did not ask for could hide a fault.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	for _, order := range []string{
		"sign wipe lock", "sign lock wipe", "sign drop lock", "sign lock drop collect", "drop lock",
		"sign evict wipe lock", "sign evict lock wipe", "evict sign lock wipe", "evict sign drop lock",
		"share sign wipe lock wipe", "share sign lock wipe wipe", "share sign drop wipe lock",
		"lock sign wipe", "sign lock sign wipe", "evict lock sign wipe", "share lock sign wipe wipe", "lock sign drop collect",
	} {
		if !erases && strings.Contains(order, "lock sign wipe") {
			continue // a plain build cannot show whether Wipe collects
		}
		v := vaultsvc.New(vaultsvc.WithCache(1, 0))
		must(v.UnlockNew(12)).Wipe()
		keys := []*vaultsvc.DerivedKey{must(v.DeriveEd25519(vaultsvc.SSHHostPath))}
		inverted := invertedPrivateKey(keys[0])
		if order == "drop lock" && !isOnHeap(t, inverted) {
			t.Fatal("the search misses a key that is in use")
		}
		var wiped []*vaultsvc.DerivedKey // as the fields of a server would, these stay reachable
		steps := map[string]func(){
			"sign":    func() { must(keys[0].Sign(nil, nil, nil)) },
			"share":   func() { keys = append(keys, must(v.DeriveEd25519(vaultsvc.SSHHostPath))) },
			"evict":   func() { must(v.Fingerprint()) },
			"wipe":    func() { keys[0].Wipe(); wiped, keys = append(wiped, keys[0]), keys[1:] },
			"drop":    func() { keys[0], keys = nil, keys[1:] },
			"lock":    v.Lock,
			"collect": secret.Collect,
		}
		if !erases {
			steps["lock"] = func() { v.Lock(); collectAsIfErasing() }
			steps["collect"] = collectAsIfErasing
		}
		for step := range strings.FieldsSeq(order) {
			steps[step]()
		}
		if isOnHeap(t, inverted) {
			t.Errorf("%s: the key is still on the heap", order)
		}
		runtime.KeepAlive(wiped)
		runtime.KeepAlive(v)
	}
}

// In a runtimesecret build, it is a collection that erases the key schedules.
func TestLockCollects(t *testing.T) {
	if got, want := collections(unlocked(t, vectors.Keys()[0]).Lock), collections(secret.Collect); got != want {
		t.Errorf("got %d, want %d", got, want)
	}
}

func TestWipeCollectsOnlyForASignatureSinceLock(t *testing.T) {
	v := unlocked(t, vectors.Keys()[0], vaultsvc.WithCache(1, 0))
	var keys []*vaultsvc.DerivedKey
	for device := range uint32(3) {
		keys = append(keys, must(v.DeriveEd25519(vaultsvc.DevicePath(device))))
		must(keys[device].Sign(nil, nil, nil))
	}
	evicted := collections(keys[0].Wipe)
	v.Lock()
	signedBefore := collections(keys[1].Wipe)
	must(keys[2].Sign(nil, nil, nil))
	signedAfter := collections(keys[2].Wipe)
	if evicted != 0 || signedBefore != 0 || signedAfter != collections(secret.Collect) {
		t.Errorf("got %d, %d and %d collections", evicted, signedBefore, signedAfter)
	}
}

func TestNoCallersStringIsKept(t *testing.T) {
	v := unlocked(t, vectors.Keys()[0])
	texts := map[weak.Pointer[byte]]string{}
	cut := func(piece string) string {
		text := strings.Repeat(piece, 100)
		texts[weak.Make(unsafe.StringData(text))] = piece
		return text[:len(piece)]
	}
	key, _, err := v.DeriveWithFingerprint(vaultsvc.KeyType(cut("aes-256-gcm")), cut("m/1'"))
	keys := []*vaultsvc.DerivedKey{must(key, err), must(v.DeriveEd25519(cut("m/2h")))}
	for range 50 { // often enough for it to become the cache's favourite
		keys = append(keys, must(v.DeriveEd25519(cut("m/3'"))))
	}
	runtime.GC()
	for text, piece := range texts {
		if text.Value() != nil {
			t.Errorf("the string from which %q was cut is still in memory", piece)
		}
	}
	runtime.KeepAlive(keys)
	v.Lock()
}
