package vaultsvc

import (
	"errors"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/alknet/vault/secret"
)

func TestSeedStaysInLockedMemory(t *testing.T) {
	// The kernel refuses to invalidate a page that is locked.
	invalidate := func(b []byte) error { return unix.Msync(b, unix.MS_INVALIDATE) }
	if _, err := secret.MakeLocked(1, invalidate); !errors.Is(err, unix.EBUSY) {
		t.Skip("this process may lock no memory")
	}
	v := New()
	defer v.Lock()
	succeed[secret.Bytes](t)(v.UnlockNew(12))
	if err := v.seed.Expose(invalidate); !errors.Is(err, unix.EBUSY) {
		t.Errorf("the seed can be swapped out: %v", err)
	}
}
