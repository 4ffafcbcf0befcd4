package secret_test

import (
	"os"
	"runtime/debug"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/alknet/vault/secret"
)

// A comparison that stopped at the first difference would tell by its time where that
// is. No clock is needed to see it: the secret ends in a page that cannot be read.
func TestEqualReadsOnAfterADifference(t *testing.T) {
	page := os.Getpagesize()
	guarded, err := unix.Mmap(-1, 0, 2*page, unix.PROT_READ, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = unix.Munmap(guarded) }()
	if err := unix.Mprotect(guarded[page:], unix.PROT_NONE); err != nil {
		t.Fatal(err)
	}
	other := make([]byte, len(guarded))
	other[0] = 1

	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if _, faulted := recover().(interface{ Addr() uintptr }); !faulted {
			t.Error("the comparison never reached the second page")
		}
	}()
	secret.Take(guarded).Equal(secret.Take(other))
}
