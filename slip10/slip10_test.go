package slip10_test

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"crypto/sha512"
	"errors"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"testing"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vectors"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// check derives the key both in one call and child by child.
func check(t *testing.T, seed []byte, text string, private, chainCode, public []byte) {
	t.Helper()
	path := must(hdpath.Parse(text))
	walked := must(slip10.Derive(secret.Take(seed), hdpath.Path{}))
	for i := range path.Depth() {
		walked = must(walked.Child(path.Index(i)))
	}
	for _, key := range []*slip10.Key{must(slip10.Derive(secret.Take(seed), path)), walked} {
		if !must(key.PrivateKey()).Equal(secret.Take(private)) || !must(key.ChainCode()).Equal(secret.Take(chainCode)) ||
			!bytes.Equal(must(key.PublicKey()), public) || key.Path() != path {
			t.Errorf("%s: wrong key", text)
		}
		if !ed25519.Verify(public, seed, must(key.Sign(nil, seed, crypto.Hash(0)))) {
			t.Errorf("%s: wrong signature", text)
		}
	}
}

func TestVectors(t *testing.T) {
	vectors.RunStandards(t, func(t *testing.T, s vectors.Standards) {
		for _, v := range s.SLIP10 {
			check(t, v.Seed, v.Path, v.Private, v.ChainCode, v.Public[1:])
		}
	})
	for _, set := range vectors.Keys() {
		for _, v := range set.SLIP10 {
			check(t, set.Seed, v.Path, v.Private, v.ChainCode, v.Public)
		}
	}
}

func TestRefusals(t *testing.T) {
	seed := secret.Take(make([]byte, 32))
	if _, err := slip10.Derive(seed, must(hdpath.Parse("m/0'/1/2'"))); !errors.Is(err, slip10.ErrNotHardened) {
		t.Errorf("unhardened path: got %v", err)
	}
	for _, n := range []int{0, 15, 65} {
		if _, err := slip10.Derive(secret.Take(make([]byte, n)), hdpath.Path{}); !errors.Is(err, slip10.ErrSeedSize) {
			t.Errorf("seed of %d bytes: got %v", n, err)
		}
	}
	for _, n := range []int{0, 31, 33, 64} {
		if _, err := slip10.Sign(secret.Take(make([]byte, n)), nil, nil); err == nil {
			t.Errorf("signed with a key of %d bytes", n)
		}
	}
	key := must(slip10.Derive(seed, hdpath.Path{}))
	if _, err := key.Child(0); !errors.Is(err, slip10.ErrNotHardened) {
		t.Errorf("unhardened child: got %v", err)
	}
	key.Wipe()
	for _, key := range []*slip10.Key{key, {}} {
		_, errSign := key.Sign(nil, nil, nil)
		_, errChild := key.Child(hdpath.Hardened)
		_, errPublic := key.PublicKey()
		if public := key.Public(); public != nil {
			t.Errorf("wiped or zero key: its public key is %#v", public)
		}
		for _, err := range []error{errSign, errChild, errPublic} {
			if !errors.Is(err, secret.ErrWiped) {
				t.Errorf("wiped or zero key: got %v", err)
			}
		}
	}
}

func TestKeptKeySignsAsTheStandardLibraryDoes(t *testing.T) {
	set := vectors.Keys()[0]
	v := set.SLIP10[0]
	key, peer := must(slip10.Derive(secret.Take(set.Seed), hdpath.MustParse(v.Path))), ed25519.NewKeyFromSeed(v.Private)
	digest := sha512.Sum512(nil)
	for _, opts := range []crypto.SignerOpts{crypto.Hash(0), crypto.SHA512, &ed25519.Options{Context: "context"}} {
		if !bytes.Equal(must(key.Sign(nil, digest[:], opts)), must(peer.Sign(nil, digest[:], opts))) {
			t.Errorf("%v: wrong signature", opts)
		}
	}
	key.Wipe()
	if _, err := key.Sign(nil, nil, nil); !errors.Is(err, secret.ErrWiped) || !bytes.Equal(must(key.PublicKey()), v.Public) {
		t.Errorf("after Wipe: %v", err)
	}
}

func TestWipeRacingWithTheFirstSignature(t *testing.T) {
	set := vectors.Keys()[0]
	for range 200 {
		key := must(slip10.Derive(secret.Take(set.Seed), hdpath.MustParse(set.SLIP10[0].Path)))
		var wg sync.WaitGroup
		wg.Go(func() {
			signature, err := key.Sign(nil, nil, nil)
			if !errors.Is(err, secret.ErrWiped) && !ed25519.Verify([]byte(set.SLIP10[0].Public), nil, signature) {
				t.Errorf("wrong signature: %v", err)
			}
		})
		wg.Go(key.Wipe)
		wg.Wait()
		if _, err := key.Sign(nil, nil, nil); !errors.Is(err, secret.ErrWiped) {
			t.Fatalf("after Wipe: got %v", err)
		}
	}
}

// crypto/ed25519 forgets its copy of a key in a cleanup, which the collector queues
// once it finds the address that was signed with unreachable.
func TestOneCollectionEndsTheStandardLibrarysCopy(t *testing.T) {
	cleanupsAfterCollecting := func() uint64 {
		runtime.GC()
		queued := []metrics.Sample{{Name: "/gc/cleanups/queued:cleanups"}}
		metrics.Read(queued)
		return queued[0].Value.Uint64()
	}
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	key := must(slip10.Derive(secret.Take(make([]byte, 16)), hdpath.Path{}))
	defer key.Wipe()
	for range 3 {
		before := cleanupsAfterCollecting()
		for range 10 {
			if !ed25519.Verify(must(key.PublicKey()), nil, must(key.Sign(nil, nil, nil))) {
				t.Error("wrong signature")
			}
		}
		// Ten would mean that each signature had an address of its own, which is slow.
		if n := cleanupsAfterCollecting() - before; n == 0 || n >= 10 {
			t.Errorf("%d cleanups were queued for a key that is still in use", n)
		}
	}
}

func lockedCopy(b []byte) secret.Bytes {
	return must(secret.MakeLocked(len(b), func(dst []byte) error { copy(dst, b); return nil }))
}

func TestSignWithKeyInLockedMemory(t *testing.T) {
	v := vectors.Keys()[0].SLIP10[0]
	if !ed25519.Verify([]byte(v.Public), nil, must(slip10.Sign(lockedCopy(v.Private), nil, nil))) {
		t.Error("wrong signature")
	}
}

// This shows why Sign copies the key, and says so if a later Go stops needing that.
func TestStandardLibraryAbortsOnKeyOffTheHeap(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("locked memory is on the heap on Windows")
	}
	if os.Getenv("ALKNET_TEST_EMULATED") != "" {
		t.Skip("an emulated program cannot start itself")
	}
	if os.Getenv("SIGN_OFF_HEAP") != "" {
		_ = lockedCopy(ed25519.NewKeyFromSeed(make([]byte, 32))).Expose(func(key []byte) error {
			ed25519.Sign(key, nil)
			return nil
		})
		return
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "SIGN_OFF_HEAP=1")
	out, err := child.CombinedOutput()
	if err == nil {
		t.Skip("crypto/ed25519 of " + runtime.Version() + " accepts a key off the heap")
	}
	if !bytes.Contains(out, []byte("getWeakHandle")) {
		t.Errorf("the child failed for another reason:\n%s", out)
	}
}

func TestAKeyPrintsAsItsPath(t *testing.T) {
	key := must(slip10.Derive(secret.Take(make([]byte, 16)), hdpath.MustParse("m/1'")))
	if got := key.String() + "; " + new(slip10.Key).String(); got != "ed25519 key at m/1'; no key" {
		t.Errorf("got %q", got)
	}
}

func TestWhatAKeyReturnsIsACopy(t *testing.T) {
	set := vectors.Keys()[0]
	v := set.SLIP10[0]
	key := must(slip10.Derive(secret.Take(set.Seed), hdpath.MustParse(v.Path)))
	clear(must(key.PublicKey()))
	must(key.PrivateKey()).Wipe()
	must(key.ChainCode()).Wipe()
	must(key.Child(hdpath.Hardened)).Wipe()
	if !bytes.Equal(must(key.PublicKey()), v.Public) || !must(key.PrivateKey()).Equal(secret.Take(v.Private)) ||
		!must(key.ChainCode()).Equal(secret.Take(v.ChainCode)) {
		t.Error("the key has changed")
	}
}
