package notes

import (
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

// heldElsewhere tries to lock a file, and reports whether someone else holds the lock. On
// a file system that has no locks, it reports false.
func heldElsewhere(f *os.File) bool {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	err := windows.LockFileEx(windows.Handle(f.Fd()), flags, 0, 1, 0, new(windows.Overlapped))
	return errors.Is(err, windows.ERROR_LOCK_VIOLATION)
}
