//go:build linux || darwin

package background

import (
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/alknet/vault/secret"
)

// No timer runs here, as none has when a machine has just woken.
func TestNoAnswerPastTheWallClock(t *testing.T) {
	dir, err := os.MkdirTemp("", "unlock") // t.TempDir is too long for a socket on macOS
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	passphrase := secret.Copy([]byte("passphrase"))
	for _, left := range []time.Duration{time.Hour, -time.Second} {
		path := filepath.Join(dir, "socket")
		listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
		if err != nil {
			t.Fatal(err)
		}
		go accept(listener, Held{Until: time.Now().Add(left), Passphrase: passphrase}, func() {})
		held, err := Socket(path).Ask()
		if answered := held.Passphrase.Equal(passphrase); answered != (left > 0) {
			t.Errorf("with %v left, answered: %v, %v", left, answered, err)
		}
		_ = listener.Close()
	}
}
