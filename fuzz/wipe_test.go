package fuzz_test

import (
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/alknet/vault/internal/leftover"
	"github.com/alknet/vault/secret"
)

// These are the copies that docs/security.md admits: the secrets that other
// people's code is handed, and the functions in which it puts them on the heap.
var (
	handedOver = []string{"AES key", "Ed25519 key", "secp256k1 key", "master", "scope's key", "entropy"}
	keepers    = []string{
		"crypto/aes.NewCipher", "crypto/cipher.NewGCM", "crypto/ed25519.PrivateKey.Sign", "crypto/internal/fips140/hmac.",
		"github.com/decred/dcrd/dcrec/secp256k1/v4.NonceRFC6979",
	}
)

// A probe returns a line for each secret that call leaves in one kind of memory.
type probe func(t *testing.T, call func()) (left []string)

// confirmed returns what each of several searches finds. One alone may find what the
// call did not put there: the end of a string is not zeroed, and a signal saves registers.
func (s probe) confirmed(t *testing.T, call func()) []string {
	const runs = 4
	left := s(t, call)
	for run := 1; run < runs && len(left) > 0; run++ {
		again := s(t, call)
		left = slices.DeleteFunc(left, func(line string) bool { return !slices.Contains(again, line) })
	}
	return left
}

func (c *catalogue) onHeap(t *testing.T, call func()) (left []string) {
	resetRandomness(t)
	for _, object := range must(leftover.Heap(call, "github.com/alknet/vault/vaultsvc/actor.")) {
		callers := slices.DeleteFunc(slices.Compact(slices.Clone(object.Callers)), func(f string) bool { return strings.HasPrefix(f, "runtime.") })
		origin := ", from\n\t" + strings.Join(callers, "\n\t")
		if object.Finalizer {
			left = append(left, "a secret that only the garbage collector would wipe"+origin)
		}
		for _, name := range c.find(object.Bytes) {
			admitted := slices.Contains(handedOver, name) && object.From(keepers...)
			if !admitted {
				left = append(left, "the "+name+origin)
			}
		}
	}
	return left
}

// onStack returns the secrets that most runs of call leave in dead frames. In a
// single run, an allocation may overwrite one.
func (c *catalogue) onStack(t *testing.T, call func()) (left []string) {
	const runs = 5
	times := map[string]int{}
	for range runs {
		resetRandomness(t)
		for _, name := range c.find(leftover.Stack(call)) {
			times[name]++
		}
	}
	for name, n := range times {
		if n > runs/2 && !slices.Contains(handedOver, name) {
			left = append(left, "the "+name)
		}
	}
	return left
}

// searches returns the ways to look for secrets. What a frame holds is up to the
// compiler, so the stack is searched only where that has been examined.
func (c *catalogue) searches() map[string]probe {
	searches := map[string]probe{"heap": c.onHeap}
	info, _ := debug.ReadBuildInfo()
	instrumented := slices.ContainsFunc(info.Settings, func(s debug.BuildSetting) bool { return s.Key == "-race" || s.Key == "-gcflags" })
	if runtime.GOARCH == "amd64" && !instrumented {
		searches["stack"] = c.onStack
	}
	return searches
}

// A new function that handles a secret needs a line in wipe_calls_test.go, and
// one more for each way in which it fails. .ci/mutate finds a wipe that has none.
func TestMemoryAfterEachCall(t *testing.T) {
	c := newCatalogue(t)
	for module, calls := range map[string]calls{
		"secret": c.secretCalls(), "mnemonic": c.mnemonicCalls(), "slip10": c.slip10Calls(), "bip32eth": c.bip32Calls(),
		"aesgcm": c.aesgcmCalls(), "keyring": c.keyringCalls(), "vaultsvc": c.vaultCalls(), "actor": c.actorCalls(),
	} {
		for name, call := range calls {
			t.Run(module+"/"+name, func(t *testing.T) {
				for place, search := range c.searches() {
					for _, left := range search.confirmed(t, call) {
						t.Errorf("the %s still has %s", place, left)
					}
				}
			})
		}
	}
}

func TestMemorySearchFindsWhatIsLeft(t *testing.T) {
	c := newCatalogue(t)
	var kept []secret.Bytes
	careless := func() {
		kept = append(kept, text(watchedPlaintext), secret.Copy([]byte("in no catalogue")))
		var frame [2 * len(watchedPlaintext)]byte
		copy(frame[:], watchedPlaintext)
		runtime.KeepAlive(&frame)
	}
	want := map[string]int{"heap": 2, "stack": 1}
	for place, search := range c.searches() {
		if left := search.confirmed(t, careless); len(left) != want[place] {
			t.Errorf("on the %s: %q", place, left)
		}
		for _, s := range kept {
			s.Wipe()
		}
	}
}
