package mnemonic_test

import (
	"errors"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vectors"
)

func TestSeedIsInLockedMemory(t *testing.T) {
	// The kernel refuses to invalidate a page that is locked.
	isLocked := func(s secret.Bytes) bool {
		defer s.Wipe()
		return errors.Is(s.Expose(func(b []byte) error { return unix.Msync(b, unix.MS_INVALIDATE) }), unix.EBUSY)
	}
	if !isLocked(must(secret.MakeLocked(1, func([]byte) error { return nil }))) {
		t.Skip("this process may lock no memory")
	}
	if !isLocked(must(mnemonic.Seed(text(vectors.Keys()[0].Phrase), secret.Bytes{}))) {
		t.Error("the seed can be swapped out")
	}
}
