//go:build unix

package notes

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// heldElsewhere tries to lock a file, and reports whether someone else holds the lock. On
// a file system that has no locks, it reports false.
func heldElsewhere(f *os.File) bool {
	return errors.Is(unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}
