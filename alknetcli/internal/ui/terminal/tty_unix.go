//go:build unix

package terminal

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

const inputDevice, outputDevice = "/dev/tty", "/dev/tty"

// pending reports whether more input arrives sooner than anyone types.
func pending(tty *os.File) bool {
	for fd := int(tty.Fd()); ; {
		var readable unix.FdSet
		readable.Set(fd)
		// Select, because macOS cannot poll a terminal.
		n, err := unix.Select(fd+1, &readable, nil, nil, &unix.Timeval{Usec: 50_000})
		if !errors.Is(err, unix.EINTR) {
			return err == nil && n > 0
		}
	}
}
