//go:build linux || darwin

package keysource

import (
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/alknet/vault/node/internal/background"
)

func TestAFrozenUnlockIsWaitedForOnceAndThenThePasswordWorks(t *testing.T) {
	original := background.Patience
	background.Patience = 100 * time.Millisecond
	defer func() { background.Patience = original }()
	dir := must(os.MkdirTemp("", "unlock")) // t.TempDir is too long for a socket on macOS
	defer func() { _ = os.RemoveAll(dir) }()
	silent := must(net.Listen("unix", filepath.Join(dir, "socket")))
	defer func() { _ = silent.Close() }()

	s := newSession(t, "pw").save(plain, "pw")
	s.UnlockSocket = func() (background.Socket, error) { return background.Socket(silent.Addr().String()), nil }
	s.finds(plain, nil, 1)
	s.warned("alknet lock")
}
