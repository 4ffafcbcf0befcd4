package leftover_test

import (
	"bytes"
	"os"
	"runtime"
	"testing"

	"github.com/alknet/vault/internal/leftover"
	"github.com/alknet/vault/secret"
)

// A tally counts a test's errors, and does not fail it.
type tally struct {
	testing.TB
	errors int
}

func (t *tally) Errorf(string, ...any) { t.errors++ }

func TestCheckFindsEachKindOfLeftover(t *testing.T) {
	const watched = "a secret that is longer than the allocator's smallest blocks"
	source := []byte(watched)
	var kept []byte
	calls := map[string]func(tidy bool){
		"a copy": func(tidy bool) {
			kept = bytes.Clone(source)
			if tidy {
				clear(kept)
			}
		},
		"a secret.Bytes": func(tidy bool) {
			s := secret.Copy([]byte("not among those watched"))
			if tidy {
				s.Wipe()
			}
		},
	}
	if runtime.GOOS == "linux" {
		calls["a file"] = func(tidy bool) {
			f, _ := os.Open(os.DevNull)
			t.Cleanup(func() { _ = f.Close() })
			if tidy {
				_ = f.Close()
			}
		}
	}
	for name, call := range calls {
		for tidy, want := range map[bool]int{true: 0, false: 1} {
			found := &tally{TB: t}
			leftover.Check(found, func() { call(tidy) }, watched)
			clear(kept) // or the next search would find it
			if found.errors != want {
				t.Errorf("%s, tidied %v: %d errors, want %d", name, tidy, found.errors, want)
			}
		}
	}
}
